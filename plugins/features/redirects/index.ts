// Decides what a visitor of a short link gets.
import type { IncomingMessage } from 'node:http'
import type { FastifyInstance } from 'fastify'
import { defineService } from '../../platform/service.js'
import { HttpError, NotFoundError } from '../../platform/status-pages/errors.js'
import { withQuery } from './forward-query.js'
import { createLinkCache, type Whereabouts } from './link-cache.js'
import { isScanner } from './scanners.js'
import type { Redirect, Target, Terms } from './target.js'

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
  /** Given rather than thrown, since scanners ask for unknown codes by the thousand and a rejection is costly. */
  | { kind: 'refused'; error: HttpError }

const elsewhere = (url: string): Answer => ({ kind: 'redirect', url, status: 302, cacheControl: 'no-store' })
const WITHHELD: Answer = { kind: 'withheld' }
const UNKNOWN: Answer = { kind: 'refused', error: new NotFoundError('There is no link at this address') }
const GONE: Answer = {
  kind: 'refused',
  error: new HttpError(410, 'gone', 'This link has expired, is used up or was switched off'),
}

const hasStarted = (target: Target | undefined): target is Target =>
  target !== undefined && (target.terms?.startsAt?.getTime() ?? 0) <= Date.now()

const isClosed = (terms: Terms) => terms.disabled ?? (terms.expiresAt?.getTime() ?? Infinity) <= Date.now()
const isOver = (terms: Terms) => terms.spent ?? isClosed(terms)

/** Whether everyone gets through to the destination now, with no need of the database. */
const isOpen = (target: Target): boolean =>
  !target.terms ||
  (!target.terms.maxVisits &&
    target.terms.passwordHash === undefined &&
    hasStarted(target) &&
    !isOver(target.terms))

/** Whether a request only looks at a link, with nobody following it yet. */
function isLook({ method, headers }: IncomingMessage): boolean {
  const purpose = headers['sec-purpose'] ?? headers.purpose ?? headers['x-purpose'] ?? headers['x-moz']
  return method === 'HEAD' || (purpose !== undefined && /prefetch|preview/i.test(String(purpose)))
}

/** Some tools glue their query on with `&`, and a `?` may follow later. */
function queryOf({ url = '' }: IncomingMessage): string {
  const mark = url.search(/[?&]/)
  if (mark < 0) return ''
  return url[mark] === '?' ? url.slice(mark + 1) : url.slice(mark + 1).replace('?', '&')
}

/** What a visitor sends to open a locked link. */
export interface Unlock {
  password?: string
  /** Names one showing of the password form. */
  pass?: string
}

function createRedirects(app: FastifyInstance) {
  const { site, visits, domains, links } = app
  const { promptly } = app.database
  const cache = createLinkCache(app)
  const outcomes = { redirected: 0, fallback: 0, withheld: 0, locked: 0, gone: 0, unknown: 0, failed: 0 }
  app.metrics.counters('waypost_redirects_total', 'Requests for short links', 'outcome', outcomes)

  const domainOf = (request: IncomingMessage) => domains.visited(site.hostOf(request))
  const whereabouts = (request: IncomingMessage, path: string): Whereabouts => ({
    domains: domains.visitedAt(site.hostOf(request)),
    paths: site.readings(request, path),
  })
  const find = (request: IncomingMessage, path: string) =>
    cache.find(whereabouts(request, path.split('&', 1)[0] ?? ''))

  function count(target: Target, request: IncomingMessage): void {
    outcomes.redirected++
    if (isLook(request)) return
    visits.record(
      target.subject,
      request.headers['user-agent'] ?? '',
      request.headers.referer ?? '',
      site.addressOf(request),
      request,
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
      request,
    )
  }

  function missing(domain: string, path: string, request: IncomingMessage): Answer {
    outcomes.unknown++
    countMiss(domain, path, request)
    const url = domains.elsewhere(domain, 'notFoundUrl')
    return url ? elsewhere(url) : UNKNOWN
  }

  function ended({ fallbackUrl }: Terms): Answer {
    outcomes[fallbackUrl ? 'fallback' : 'gone']++
    return fallbackUrl ? elsewhere(fallbackUrl) : GONE
  }

  function sendOn(target: Target, request: IncomingMessage): Answer {
    const { status, cacheControl, noIndex, terms } = target
    const url = terms ? destinationFor(terms, request) : target.url
    return { kind: 'redirect', url, status, cacheControl, noIndex }
  }

  async function hasVisitLeft(terms: Terms): Promise<boolean> {
    if (!terms.spent && (await promptly(() => links.hasVisitLeft(terms, false)))) return true
    terms.spent = true
    return false
  }

  const hasPassed = async (terms: Terms, pass: string | undefined) =>
    pass !== undefined && promptly(() => links.hasPassed(terms, pass))

  /** The answer for a link with terms. Getting through uses up one of a cap's visits. */
  async function admit(
    target: Target,
    terms: Terms,
    request: IncomingMessage,
    { password, pass }: Unlock,
  ): Promise<Answer> {
    if (isClosed(terms) || (terms.spent && !pass)) return ended(terms)
    const { maxVisits, passwordHash } = terms
    const onlyLooks =
      maxVisits && (isLook(request) || (!pass && isScanner(request.headers['user-agent'] ?? '')))
    if (
      maxVisits &&
      (passwordHash || onlyLooks) &&
      !(await hasVisitLeft(terms)) &&
      !(await hasPassed(terms, pass))
    )
      return ended(terms)
    if (onlyLooks) {
      outcomes.withheld++
      return WITHHELD
    }
    const isRight = (given: string) =>
      promptly(() => app.passwords.verify(passwordHash, given, target.subject.text, site.addressOf(request)))
    if (passwordHash !== undefined && (password === undefined || !(await isRight(password)))) {
      outcomes.locked++
      return { kind: 'locked', wrongPassword: password !== undefined }
    }
    if (maxVisits && !(await promptly(() => links.hasVisitLeft(terms, true, pass)))) {
      // A browser drops the answer to the first tap of two, so the second must get through, uncounted.
      if (await hasPassed(terms, pass)) return sendOn(target, request)
      terms.spent = true
      return ended(terms)
    }
    count(target, request)
    return sendOn(target, request)
  }

  function destinationFor(terms: Terms, request: IncomingMessage): string {
    const [query, address] = [queryOf(request), site.addressOf(request)]
    const chosen = terms.choose?.({
      agent: request.headers['user-agent'] ?? '',
      languages: request.headers['accept-language'] ?? '',
      address,
      country: visits.countryOf(address),
      query,
      time: Date.now(),
    })
    const url = chosen ?? terms.url
    return terms.forwardQuery && query ? withQuery(url, query) : url
  }

  return {
    dropGuesses: cache.dropGuesses,

    /** The common case, which awaits nothing: a cached link with no cap or password. The visit is counted. */
    followCached(request: IncomingMessage, path: string): Redirect | undefined {
      const target = cache.get(whereabouts(request, path), isOpen)
      if (!target) return undefined
      const redirect = target.terms ? { ...target, url: destinationFor(target.terms, request) } : target
      count(target, request)
      return redirect
    },

    async follow(request: IncomingMessage, path: string, password?: string, pass?: string): Promise<Answer> {
      try {
        const target = await find(request, path)
        if (!hasStarted(target))
          return missing(domainOf(request), site.readings(request, path).at(-1) ?? path, request)
        if (target.terms) return await admit(target, target.terms, request, { password, pass })
        count(target, request)
        return sendOn(target, request)
      } catch (error) {
        if (!(error instanceof HttpError) || error.statusCode >= 500) outcomes.failed++
        throw error
      }
    },

    async preview(request: IncomingMessage, path: string): Promise<Answer> {
      const target = await find(request, path)
      if (!hasStarted(target)) return UNKNOWN
      const { terms, url } = target
      if (terms && isOver(terms))
        return terms.fallbackUrl ? { kind: 'preview', url: terms.fallbackUrl, varies: false } : GONE
      return (terms?.passwordHash ?? terms?.maxVisits)
        ? WITHHELD
        : { kind: 'preview', url, varies: terms?.choose !== undefined }
    },

    /** What kind of link is at a path, if any. */
    async kindAt(request: IncomingMessage, path: string): Promise<'locked' | 'open' | undefined> {
      const target = await find(request, path)
      if (!hasStarted(target)) return undefined
      return target.terms?.passwordHash ? 'locked' : 'open'
    },

    /** Whether a link has this very path as its code, with nothing taken for the service's own path. */
    async hasLinkAt(request: IncomingMessage, path: string): Promise<boolean> {
      const { domains: at, paths } = whereabouts(request, path)
      return paths[0] === path && (await cache.find({ domains: at, paths: [path] })) !== undefined
    },

    rootUrl(request: IncomingMessage): string | null | undefined {
      const domain = domainOf(request)
      countMiss(domain, '', request)
      return domains.elsewhere(domain, 'rootUrl')
    },
  }
}

export default defineService(
  'redirects',
  ['settings', 'site', 'database', 'changes', 'metrics', 'passwords', 'domains', 'visits', 'links'],
  createRedirects,
)
