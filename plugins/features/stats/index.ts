// Answers questions about visits: how many, when, and from where.
import { Type } from '@sinclair/typebox'
import type { FastifyInstance } from 'fastify'
import type { LinkAddress } from '../../../schemas/links.js'
import { DEFAULT_PAGE_SIZE, type Page, type PageQuery, type Window } from '../../../schemas/primitives.js'
import type { LinkGroup, Miss, Stats, StatsQuery, Visit } from '../../../schemas/visits.js'
import { pageOf, readCursor } from '../../platform/cursor.js'
import { defineService } from '../../platform/service.js'
import { collect, giveWay, mapInSlices } from '../../platform/slices.js'
import { InvalidParameterError } from '../../platform/status-pages/errors.js'
import { type Caller, permit, permitAdminChange } from '../access/caller.js'
import { bestMatch, keyOf, spellings } from '../links/codes.js'
import { DAY_MS, NOBODY } from '../visits/capture/batch.js'
import type { SingleVisit, VisitFilter } from '../visits/projections/packs.js'
import { linkScope, ownerScope, type Scope, SERVICE_SCOPE, type Sums } from '../visits/projections/rollups.js'
import { QUARTER_MS } from '../visits/fold/tally.js'
import { intervalStarts } from './intervals.js'
import { rankingsOf, showVisit } from './rankings.js'

declare module 'fastify' {
  interface FastifyInstance {
    stats: ReturnType<typeof createStats>
  }
}

export type Period = Pick<VisitFilter, 'from' | 'to' | 'peopleOnly'>

const WHO = { include: 'pb', exclude: 'p', only: 'b' }
const LINKS_IN_A_QUERY = 200
const VisitCursor = Type.Tuple([Type.Integer({ minimum: 0, maximum: 9e14 }), Type.String()])

export function splitMissed(missed: string): { domain: string; path: string } {
  const slash = missed.indexOf('/')
  return { domain: missed.slice(0, slash), path: missed.slice(slash) }
}

function createStats(app: FastifyInstance) {
  const { visits } = app
  const storedAs = (domain: string) => (domain ? [domain] : app.domains.storedAs(domain))

  async function summed(scopes: Scope[], query: StatsQuery): Promise<Stats> {
    const { interval = 'day', timezone = 'UTC', bots = 'include' } = query
    const to = query.to
      ? Date.parse(query.to)
      : Math.max(Date.now(), query.from ? Date.parse(query.from) : 0) + 1
    const from = query.from ? Date.parse(query.from) : to - 30 * DAY_MS
    if (from >= to) throw new InvalidParameterError('from', "must be earlier than 'to'")
    const [first, end] = [Math.floor(from / QUARTER_MS), Math.ceil(to / QUARTER_MS)]
    const starts = await intervalStarts(first, end, interval, timezone)

    const sums: Sums = { quarters: new Map(), traits: new Map() }
    for (let next = 0; next < scopes.length; next += LINKS_IN_A_QUERY) {
      await visits.sum(scopes.slice(next, next + LINKS_IN_A_QUERY), first, end, WHO[bots], sums)
    }
    const points = mapInSlices(starts.entries(), ([index, start]) => {
      let count = 0
      for (let quarter = start; quarter < (starts[index + 1] ?? end); quarter++)
        count += sums.quarters.get(quarter) ?? 0
      return { at: new Date(start * QUARTER_MS).toISOString(), visits: count }
    })
    const series = await collect(points)
    const total = series.reduce((sum, point) => sum + point.visits, 0)
    return { total, series, ...rankingsOf(sums.traits, total) }
  }

  /** A tag stands for the links that have it now. */
  async function group(caller: Caller, { tag, domain, all }: LinkGroup): Promise<VisitFilter> {
    const { owner } = await app.access.visible(caller, 'read', all)
    await visits.settle()
    if (tag) return { links: await app.catalogue.idsOf(caller, { tag, domain, all }) }
    return { owner: owner?.toHexString(), domains: domain ? app.domains.storedAs(domain) : undefined }
  }

  async function link(caller: Caller, address: LinkAddress): Promise<VisitFilter> {
    const { _id } = await app.links.own(caller, address, 'read')
    await visits.settle()
    return { links: [_id.toHexString()] }
  }

  const scopesOf = ({ links, owner, domains }: VisitFilter): Scope[] =>
    links?.map((id) => ({ id: linkScope(id) })) ?? [
      { id: owner ? ownerScope(owner) : SERVICE_SCOPE, domains },
    ]

  async function recent(
    filter: VisitFilter,
    { limit = DEFAULT_PAGE_SIZE, cursor }: PageQuery,
  ): Promise<Page<Visit>> {
    const after = readCursor(VisitCursor, cursor)
    let rows: SingleVisit[] = []
    for await (const lot of visits.singles({ ...filter, to: after?.[0] })) {
      rows = rows.concat(lot.filter(({ at, rank }) => !after || at < after[0] || rank < after[1]))
      if (rows.length > limit) break
    }
    return pageOf(rows, limit, ({ at, rank }) => [at, rank], showVisit)
  }

  /** With `fits`, every visit is read; without, only those up to the window's end. */
  async function numbered(
    filter: VisitFilter,
    { offset, limit }: Window,
    fits?: (visit: SingleVisit) => boolean,
  ) {
    const items: SingleVisit[] = []
    let total = 0
    for await (const lot of visits.singles(filter)) {
      for (const visit of lot) {
        if (fits) await giveWay()
        if ((fits?.(visit) ?? true) && total++ >= offset && items.length < limit) items.push(visit)
      }
      if (!fits && items.length === limit) return { items, total: await visits.countSingles(filter) }
    }
    return { items, total }
  }

  async function settledMisses(caller: Caller): Promise<VisitFilter> {
    permit(caller, 'admin')
    await visits.settle()
    return { links: [NOBODY] }
  }

  return {
    /** Single visits by position, of one link or of a group. */
    async numbered(caller: Caller, subject: LinkGroup | LinkAddress, period: Period, window: Window) {
      return numbered(
        { ...(await ('code' in subject ? link(caller, subject) : group(caller, subject))), ...period },
        window,
      )
    },

    /** The same for requests that found no link. `fits` is asked about each one's domain and path. */
    async numberedMisses(
      caller: Caller,
      period: Period,
      window: Window,
      fits?: (miss: { domain: string; path: string }) => boolean,
    ) {
      return numbered(
        { ...(await settledMisses(caller)), ...period },
        window,
        fits && (({ key }) => fits(splitMissed(key))),
      )
    },

    async countMisses(caller: Caller, period: Period = {}): Promise<number> {
      return visits.countSingles({ ...(await settledMisses(caller)), ...period })
    },

    async eraseMisses(caller: Caller): Promise<number> {
      permitAdminChange(caller)
      const count = await visits.countSingles(await settledMisses(caller))
      await visits.erase(NOBODY)
      return count
    },

    ofLink: async (caller: Caller, address: LinkAddress, query: StatsQuery) =>
      summed(scopesOf(await link(caller, address)), query),
    ofGroup: async (caller: Caller, query: LinkGroup & StatsQuery) =>
      summed(scopesOf(await group(caller, query)), query),
    visitsOfLink: async (caller: Caller, address: LinkAddress, query: PageQuery) =>
      recent(await link(caller, address), query),
    visitsOfGroup: async (caller: Caller, query: LinkGroup & PageQuery) =>
      recent(await group(caller, query), query),

    /** Leaves out the paths that have since been given a link, so a page can be short. */
    async misses(caller: Caller, { limit = DEFAULT_PAGE_SIZE, cursor }: PageQuery): Promise<Page<Miss>> {
      permit(caller, 'admin')
      const skip = readCursor(Type.Integer({ minimum: 0, maximum: 1e6 }), cursor) ?? 0
      await visits.settle()
      const page = pageOf(
        await visits.mostMissed(skip, limit + 1),
        limit,
        () => skip + limit,
        (miss) => {
          const { domain, path } = splitMissed(miss._id)
          return { ...miss, domain, path, codes: spellings(path.slice(1)) }
        },
      )
      const links = await app.links.forRedirects(
        page.items.flatMap(({ domain, codes }) =>
          codes.flatMap((code) => storedAs(domain).map((stored) => keyOf(stored, code))),
        ),
      )
      const items = page.items
        .filter(
          ({ domain, codes }) =>
            !bestMatch(
              codes,
              links.filter((candidate) => storedAs(domain).includes(candidate.domain)),
            ),
        )
        .map(({ path, domain, visits: count, lastAt }) => ({
          path,
          domain: domain || null,
          visits: count,
          lastAt: lastAt.toISOString(),
        }))
      return { items, nextCursor: page.nextCursor }
    },
  }
}

export default defineService('stats', ['domains', 'visits', 'links', 'catalogue'], createStats)
