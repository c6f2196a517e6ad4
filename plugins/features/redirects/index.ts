// Decides what a visitor of a short link gets.
import type { IncomingMessage } from 'node:http'
import type { FastifyInstance } from 'fastify'
import { defineService } from '../../platform/service.js'
import { HttpError, NotFoundError } from '../../platform/status-pages/errors.js'
import { isTakenDown, type ListedLink } from '../directory/listed-link.js'
import type { Match, VisitedAddress } from '../directory/matching.js'
import { stopsVisitors } from '../links/fields.js'
import { type Answer, type Redirect, redirectElsewhere, type Refusal } from './answer.js'
import { isLook, isPrefetch } from './arrival.js'
import { createDestinations, type Visit } from './destination.js'
import { createGates, isOnlyShown, type Unlock } from './gates.js'
import { hasEnded, hasStarted, isOpenTo } from './terms.js'

declare module 'fastify' {
  interface FastifyInstance {
    redirects: ReturnType<typeof createRedirects>
  }
}

const NO_LINK = new NotFoundError('There is no link at this address')
const GONE: Refusal = {
  kind: 'refused',
  error: new HttpError(410, 'gone', 'This link has expired, is used up or was switched off'),
}
const TAKEN_DOWN: Refusal = {
  kind: 'refused',
  error: new HttpError(410, 'gone', 'This link was taken down, and may have been harmful', {
    page: '410-taken-down',
  }).because('taken-down'),
}
const DECLINED: Refusal = {
  kind: 'refused',
  error: HttpError.forStatus(503, 'A short link is not prefetched; ask again when it is followed'),
}

const refusalOfEnded = (link: ListedLink): Refusal => (isTakenDown(link) ? TAKEN_DOWN : GONE)

function createRedirects(app: FastifyInstance) {
  const { site, visits, domains, directory } = app
  const destinations = createDestinations(app)
  const gates = createGates(app)
  const outcomes = {
    redirected: 0,
    fallback: 0,
    withheld: 0,
    locked: 0,
    gone: 0,
    unknown: 0,
    declined: 0,
    failed: 0,
  }
  app.metrics.counters('waypost_redirects_total', 'Requests for short links', 'outcome', outcomes)

  const addressOf = (request: IncomingMessage, path: string): VisitedAddress => ({
    domains: domains.visitedAt(site.hostOf(request)),
    paths: site.readings(request, path),
  })

  /** Before its start, a link is not there. */
  async function findStarted(request: IncomingMessage, path: string): Promise<Match | undefined> {
    const match = await directory.find(addressOf(request, path))
    return match && hasStarted(match.link) ? match : undefined
  }

  function recordMiss(domain: string, path: string, request: IncomingMessage): void {
    if (isLook(request)) return
    const { 'user-agent': agent = '', referer = '' } = request.headers
    visits.recordMiss(domain, path, agent, referer, site.addressOf(request))
  }

  function answerUnknown(request: IncomingMessage, visitedPath: string): Redirect | Refusal {
    const domain = domains.visited(site.hostOf(request))
    const path = site.readings(request, visitedPath).at(-1) ?? visitedPath
    const url = domains.elsewhere(domain, 'notFoundUrl')
    outcomes.unknown++
    recordMiss(domain, path, request)
    return url ? redirectElsewhere(url) : { kind: 'refused', error: NO_LINK, sought: { domain, path } }
  }

  function answerEnded(link: ListedLink): Answer {
    const { terms } = link
    outcomes[terms?.fallbackUrl ? 'fallback' : 'gone']++
    return terms?.fallbackUrl ? redirectElsewhere(terms.fallbackUrl) : refusalOfEnded(link)
  }

  function recordAndRedirect(link: ListedLink, visit: Visit, request: IncomingMessage): Redirect {
    const redirect = destinations.redirectOf(link, visit)
    outcomes.redirected++
    if (!isLook(request)) visits.take(visit)
    return redirect
  }

  function redirectIfOpen(match: Match, request: IncomingMessage): Redirect | undefined {
    const { link } = match
    if (!isOpenTo(link, request) || !destinations.isQuick(link) || isPrefetch(request)) return undefined
    return recordAndRedirect(link, destinations.visitOf(match, request), request)
  }

  async function admit(match: Match, request: IncomingMessage, unlock: Unlock): Promise<Answer> {
    const { link } = match
    if (hasEnded(link)) return answerEnded(link)

    const isShown = isOnlyShown(link, request, unlock)
    const mayGetAPage = isShown || link.terms?.passwordHash !== undefined
    if (mayGetAPage && (await gates.isUsedUp(link, unlock))) return answerEnded(link)
    if (isShown) {
      outcomes.withheld++
      return gates.pageOf(link, request)
    }
    if (!(await gates.isUnlocked(link, request, unlock))) {
      outcomes.locked++
      return { kind: 'locked', wrongPassword: unlock.password !== undefined }
    }

    // Before the visit is spent, since a path that is refused must not cost one.
    await destinations.compileInTurn(link)
    const visit = destinations.visitOf(match, request)
    const outcome = await gates.spendVisit(link, unlock)
    if (outcome === 'used-up') return answerEnded(link)
    if (outcome === 'repeated') return destinations.redirectOf(link, visit)
    return recordAndRedirect(link, visit, request)
  }

  return {
    /** The common case, which awaits nothing: a link in this machine's store that is open to all. The visit is counted. */
    followAtOnce(request: IncomingMessage, path: string): Redirect | 'not-found-yet' | 'needs-more' {
      const match = directory.findAtOnce(addressOf(request, path))
      if (!match) return 'not-found-yet'
      return redirectIfOpen(match, request) ?? 'needs-more'
    },

    /** Answers for an open link and for an unknown code. For anything else it does nothing, and `follow` is needed. */
    async followIfSimple(request: IncomingMessage, path: string): Promise<Redirect | Refusal | undefined> {
      if (isPrefetch(request)) return undefined
      const match = await findStarted(request, path)
      return match ? redirectIfOpen(match, request) : answerUnknown(request, path)
    },

    async follow(request: IncomingMessage, path: string, unlock: Unlock = {}): Promise<Answer> {
      if (isPrefetch(request)) {
        outcomes.declined++
        return DECLINED
      }
      try {
        const match = await directory.find(addressOf(request, path))
        if (match && hasStarted(match.link)) return await admit(match, request, unlock)
        const answer = answerUnknown(request, path)
        // Its code is taken, so there is nothing to offer.
        return match && answer.kind === 'refused' ? { kind: 'refused', error: NO_LINK } : answer
      } catch (error) {
        if (!(error instanceof HttpError) || error.statusCode >= 500) outcomes.failed++
        throw error
      }
    },

    isForwarded: async (request: IncomingMessage, path: string): Promise<boolean> =>
      (await directory.find(addressOf(request, path)))?.rest !== undefined,

    async preview(request: IncomingMessage, path: string): Promise<Answer> {
      const link = (await findStarted(request, path))?.link
      if (!link) return { kind: 'refused', error: NO_LINK }
      const { terms = {}, url } = link
      if (hasEnded(link) || (await gates.isUsedUp(link, {})))
        return terms.fallbackUrl
          ? { kind: 'preview', url: terms.fallbackUrl, varies: false }
          : refusalOfEnded(link)
      if (stopsVisitors(terms)) return { kind: 'withheld' }
      return { kind: 'preview', url, varies: terms.rules !== undefined }
    },

    /** What kind of link is at a path, if any. A locked one is opened by a form. */
    async kindAt(request: IncomingMessage, path: string): Promise<'locked' | 'open' | undefined> {
      const link = (await findStarted(request, path))?.link
      if (!link) return undefined
      return (link.terms?.passwordHash ?? link.terms?.confirm) ? 'locked' : 'open'
    },

    /** Whether a link has this very path as its code, with nothing taken for the service's own path. */
    async hasLinkAt(request: IncomingMessage, path: string): Promise<boolean> {
      const address = addressOf(request, path)
      if (address.paths[0] !== path) return false
      const match = await directory.find({ ...address, paths: [path] })
      return match !== undefined && match.rest === undefined
    },

    rootUrl(request: IncomingMessage): string | null | undefined {
      const domain = domains.visited(site.hostOf(request))
      recordMiss(domain, '', request)
      return domains.elsewhere(domain, 'rootUrl')
    },
  }
}

export default defineService(
  'redirects',
  [
    'settings',
    'site',
    'database',
    'metrics',
    'passwords',
    'domains',
    'visits',
    'links',
    'directory',
    'clicks',
  ],
  createRedirects,
)
