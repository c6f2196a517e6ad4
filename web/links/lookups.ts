import type { Domain } from '../../schemas/domains.js'
import { call, everything } from '../api.js'
import { useLoad } from '../load.js'
import type { Choice } from '../parts/pickers.js'
import { readableHost } from '../readable.js'
import { useSession } from '../session.js'

export const useDomains = (): Domain[] =>
  useLoad('domains', () => everything((query) => call('GET /v1/domains', { query }))).data ?? []

export const domainOptions = (domains: Domain[], first: string): Choice[] => [
  ['', first],
  ...domains.map(({ host }): Choice => [host, readableHost(host)]),
]

export const useTagNames = (all?: boolean): string[] =>
  useLoad(['tags', all], () =>
    everything((query) => call('GET /v1/tags', { query: { ...query, all, fresh: false } })),
  ).data?.map(({ name }) => name) ?? []

/** The people whose links may be in view. */
export function usePeople(all?: boolean): Choice[] {
  const {
    workspace: { id },
  } = useSession()
  const people = useLoad<{ id: string; userName: string }[]>(['people', all], () =>
    all
      ? everything((query) => call('GET /v1/users', { query }))
      : everything((query) => call('GET /v1/workspaces/{id}/members', { id, query })),
  ).data
  return people?.map(({ id, userName }): Choice => [id, userName]) ?? []
}
