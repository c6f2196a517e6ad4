import type { IncomingMessage } from 'node:http'
import type { FastifyInstance } from 'fastify'
import { defineService } from '../../platform/service.js'
import { HttpError, NotFoundError } from '../../platform/status-pages/errors.js'
import { isPreviewer } from '../visits/agents.js'
import { withQuery } from './forward-query.js'
import { createLinkCache } from './link-cache.js'
import type { Redirect, Target } from './target.js'

declare module 'fastify' {
  interface FastifyInstance {
    redirects: ReturnType<typeof createRedirects>
  }
}

export type Answer =
  | ({ kind: 'redirect' } & Redirect)
  /** Says that the link is there, and not where it leads. */
  | { kind: 'withheld' }
  | { kind: 'locked'; wrongPassword: boolean }
  | { kind: 'preview'; url: string; varies: boolean }

const elsewhere = (url: string): Answer => ({ kind: 'redirect', url, status: 302, cacheControl: 'no-store' })
const unknownLink = () => new NotFoundError('There is no link at this address')

/** Whether a request only looks at a link, with nobody following it yet. */
function isLook({ method, headers }: IncomingMessage): boolean {
  const purpose = headers['sec-purpose'] ?? headers.purpose ?? headers['x-purpose'] ?? headers['x-moz']
  return method === 'HEAD' || (purpose !== undefined && /prefetch|preview/i.test(String(purpose)))
}

function queryOf({ url = '' }: IncomingMessage): string {
  const mark = url.indexOf('?')
  return mark < 0 ? '' : url.slice(mark + 1)
}

function createRedirects(app: FastifyInstance) {
  const { site, visits, domains, links } = app
  const { promptly } = app.database
  const cache = createLinkCache(app)
  const outcomes = { redirected: 0, fallback: 0, withheld: 0, locked: 0, gone: 0, unknown: 0, failed: 0 }
  app.metrics.counters('waypost_redirects_total', 'Requests for short links', 'outcome', outcomes)

  const domainOf = (request: IncomingMessage) => domains.visited(site.hostOf(request))

  function count(target: Target, request: IncomingMessage): void {
    outcomes.redirected++
    if (isLook(request)) return
    visits.record(
      target.subject,
      request.headers['user-agent'] ?? '',
      request.headers.referer ?? '',
      site.addressOf(request),
    )
  }

  function countMiss(domain: string, path: string, request: IncomingMessage): void {
    if (isLook(request)) return
    visits.recordMiss(
      domain,
      path,
      request.headers['user-agent'] ?? '',
      request.headers.referer ?? '',
      site.addressOf(request),
    )
  }

  function missing(domain: string, path: string, request: IncomingMessage): Answer {
    outcomes.unknown++
    countMiss(domain, path, request)
    const url = domains.settingsOf(domain)?.notFoundUrl
    if (!url) throw unknownLink()
    return elsewhere(url)
  }

  function ended(terms: NonNullable<Target['terms']>): Answer {
    outcomes[terms.fallbackUrl ? 'fallback' : 'gone']++
    if (!terms.fallbackUrl)
      throw new HttpError(410, 'gone', 'This link has expired, is used up or was switched off')
    return elsewhere(terms.fallbackUrl)
  }

  /** The link that a path names, unless it has not started. */
  async function started(domain: string, path: string): Promise<Target | undefined> {
    const target = cache.get(domain, path) ?? (await cache.find(domain, path))
    return (target?.terms?.startsAt?.getTime() ?? 0) > Date.now() ? undefined : target
  }

  const isOver = (terms: NonNullable<Target['terms']>) =>
    terms.disabled ?? terms.spent ?? (terms.expiresAt?.getTime() ?? Infinity) <= Date.now()

  async function hasVisitLeft(terms: NonNullable<Target['terms']>, spend: boolean): Promise<boolean> {
    if (await promptly(() => links.hasVisitLeft(terms, spend))) return true
    terms.spent = true
    return false
  }

  async function follow(request: IncomingMessage, path: string, password?: string): Promise<Answer> {
    const domain = domainOf(request)
    const target = await started(domain, path)
    if (!target) return missing(domain, path, request)
    const { terms, status, cacheControl, noIndex } = target
    let { url } = target

    if (terms) {
      const agent = request.headers['user-agent'] ?? ''
      const address = site.addressOf(request)
      const locked = terms.passwordHash !== undefined
      const onlyLooks = isLook(request) || isPreviewer(agent)
      if (isOver(terms) || (terms.maxVisits && (locked || onlyLooks) && !(await hasVisitLeft(terms, false))))
        return ended(terms)
      if (terms.maxVisits && onlyLooks) {
        outcomes.withheld++
        return { kind: 'withheld' }
      }
      const isRight = (given: string) =>
        promptly(() => app.passwords.verify(terms.passwordHash, given, target.subject, address))
      if (locked && (password === undefined || !(await isRight(password)))) {
        outcomes.locked++
        return { kind: 'locked', wrongPassword: password !== undefined }
      }
      if (terms.maxVisits && !(await hasVisitLeft(terms, true))) return ended(terms)

      const query = queryOf(request)
      const languages = request.headers['accept-language'] ?? ''
      url =
        terms.choose?.({
          agent,
          languages,
          address,
          country: visits.countryOf(address),
          query,
          time: Date.now(),
        }) ?? url
      if (terms.forwardQuery && query) url = withQuery(url, query)
    }
    count(target, request)
    return { kind: 'redirect', url, status, cacheControl, noIndex }
  }

  return {
    /** The common case, which awaits nothing: a cached link that is the same for everyone. The visit is counted. */
    followCached(request: IncomingMessage, path: string): Target | undefined {
      const target = cache.get(domainOf(request), path)
      if (!target || target.terms) return undefined
      count(target, request)
      return target
    },

    follow: (request: IncomingMessage, path: string, password?: string): Promise<Answer> =>
      follow(request, path, password).catch((error: unknown) => {
        if (!(error instanceof HttpError) || error.statusCode >= 500) outcomes.failed++
        throw error
      }),

    async preview(request: IncomingMessage, path: string): Promise<Answer> {
      const target = await started(domainOf(request), path)
      if (!target) throw unknownLink()
      const { terms, url } = target
      if (terms && isOver(terms))
        return terms.fallbackUrl ? { kind: 'preview', url: terms.fallbackUrl, varies: false } : ended(terms)
      return (terms?.passwordHash ?? terms?.maxVisits)
        ? { kind: 'withheld' }
        : { kind: 'preview', url, varies: terms?.choose !== undefined }
    },

    /** What kind of link is at a path, if any. */
    async kindAt(request: IncomingMessage, path: string): Promise<'locked' | 'open' | undefined> {
      const target = await started(domainOf(request), path)
      return target && (target.terms?.passwordHash ? 'locked' : 'open')
    },

    rootUrl(request: IncomingMessage): string | null | undefined {
      const domain = domainOf(request)
      countMiss(domain, '', request)
      return domains.settingsOf(domain)?.rootUrl
    },
  }
}

export default defineService(
  'redirects',
  ['settings', 'site', 'database', 'changes', 'metrics', 'passwords', 'domains', 'visits', 'links'],
  createRedirects,
)
