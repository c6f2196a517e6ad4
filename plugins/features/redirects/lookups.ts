import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import type { Redirecting } from '../links/repository.js'

const KEYS_IN_A_QUERY = 1000
const MAX_GATHER_MS = 10

type ByKey = Map<string, Redirecting[]>

/** Lookups made in one turn of the event loop share a query; while another is under way, they gather until it ends. */
export function batchLookups(query: (keys: string[]) => Promise<Redirecting[]>) {
  let last: Promise<unknown> | undefined
  let gathering: { keys: Set<string>; result: Promise<ByKey> } | undefined

  async function run(keys: Set<string>): Promise<ByKey> {
    if (last) await Promise.race([last, sleep(MAX_GATHER_MS)])
    await nextTurn()
    if (gathering?.keys === keys) gathering = undefined
    const links = query([...keys])
    const own: Promise<unknown> = (last = links
      .catch(() => undefined)
      .then(() => last === own && (last = undefined)))
    const byKey: ByKey = new Map()
    for (const link of await links) if (!byKey.get(link.key)?.push(link)) byKey.set(link.key, [link])
    return byKey
  }

  return (wanted: string[]): Promise<ByKey> => {
    if (!gathering || gathering.keys.size >= KEYS_IN_A_QUERY) {
      const keys = new Set<string>()
      gathering = { keys, result: run(keys) }
    }
    for (const key of wanted) gathering.keys.add(key)
    return gathering.result
  }
}
