// A running Shlink, from version 3.3 on.
import { setTimeout as sleep } from 'node:timers/promises'
import type { Domains, Paged, RedirectRule, ShlinkVisit, ShortUrl } from '../../schemas/shlink.js'
import { call, type Connection, Refusal } from '../client.js'
import { CommandError, EXIT } from '../output.js'

const TRIES = 6

/** A link as any version lists it. */
export interface OldLink extends Omit<ShortUrl, 'visitsSummary' | 'hasRedirectRules'> {
  /** In version 3. */
  visitsCount?: number
  /** From 3.4. */
  visitsSummary?: ShortUrl['visitsSummary']
  /** From 3.5 to 3.7. */
  deviceLongUrls?: Record<string, string | null>
  /** From 4.3, though rules came in 4.0. */
  hasRedirectRules?: boolean
}

export const totalOf = (link: OldLink): number => link.visitsSummary?.total ?? link.visitsCount ?? 0

/** Every step of a pull can be repeated, so a passing failure is waited out. */
export async function patiently<T>(attempt: () => Promise<T>): Promise<T> {
  for (let failures = 0; ;) {
    try {
      return await attempt()
    } catch (error) {
      const limited = error instanceof Refusal && error.status === 429
      const passing =
        error instanceof Refusal
          ? error.status >= 500
          : error instanceof CommandError && error.exitCode === EXIT.unreachable
      if (!limited && (!passing || ++failures === TRIES)) throw error
      await sleep(limited ? 1000 * (error.retryAfter || 5) : 250 * 2 ** failures)
    }
  }
}

/** For `.catch`: a request that Shlink cannot answer for one link does not end the pull. */
export function asRefusal(error: unknown): Refusal {
  if (error instanceof Refusal && error.status < 500 && error.status !== 401) return error
  throw error
}

export function openShlink(source: Connection) {
  const get = <T>(path: string, query?: object) =>
    patiently(() => call<T>(source, `/rest/v3${path}`, { query }))
  // The code goes back as Shlink spells it, so a percent sign in it is escaped again.
  const about = <T>({ shortCode, domain }: OldLink, part: string, query?: object) =>
    get<T>(`/short-urls/${shortCode.split('/').map(encodeURIComponent).join('/')}/${part}`, {
      domain: domain ?? undefined,
      ...query,
    })

  return {
    domains: async () => (await get<Domains>('/domains')).domains,
    links: async (query: object) =>
      (await get<{ shortUrls: Paged<OldLink> }>('/short-urls', query)).shortUrls,
    visits: async (link: OldLink, query: object) =>
      (await about<{ visits: Paged<ShlinkVisit> }>(link, 'visits', query)).visits,
    rules: async (link: OldLink) =>
      (await about<{ redirectRules: RedirectRule[] }>(link, 'redirect-rules')).redirectRules,
    countOrphans: async () =>
      (await get<{ visits: Paged<unknown> }>('/visits/orphan', { itemsPerPage: 1 })).visits.pagination
        .totalItems,
    tags: async () => (await get<{ tags: Paged<string> }>('/tags')).tags.data,
  }
}

export type Shlink = ReturnType<typeof openShlink>
