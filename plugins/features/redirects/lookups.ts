import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import type { Redirecting } from '../links/repository.js'

const KEYS_IN_A_QUERY = 1000
const GATHER_MS = 2

type ByKey = Map<string, Redirecting[]>

/** Lookups made in one turn of the event loop share a query; while another is under way, they gather a little longer. */
export function batchLookups(query: (keys: string[]) => Promise<Redirecting[]>) {
  let running = 0
  let gathering: { keys: Set<string>; result: Promise<ByKey> } | undefined

  async function run(keys: Set<string>): Promise<ByKey> {
    await (running > 0 ? sleep(GATHER_MS) : nextTurn())
    if (gathering?.keys === keys) gathering = undefined
    running++
    const byKey: ByKey = new Map()
    for (const link of await query([...keys]).finally(() => running--))
      byKey.set(link.key, [...(byKey.get(link.key) ?? []), link])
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
