import type { FastifyInstance } from 'fastify'
import { LRUCache } from 'lru-cache'
import { isOutage } from '../../platform/mongo/driver-errors.js'
import { UnavailableError } from '../../platform/status-pages/errors.js'
import { bestMatch, keyOf, spellings } from '../links/codes.js'
import { nameOf } from '../links/record.js'
import type { Redirecting } from '../links/repository.js'
import { sizeOf, type Target, targetOf } from './target.js'

/** New links are not announced, so what a path means, short of an exact match, is trusted this long. */
const GUESS_MS = 1000
const KEYS_IN_A_QUERY = 1000
const GATHER_MS = 2

export function createLinkCache(app: FastifyInstance) {
  const max = app.settings.cacheSize
  const targets = new LRUCache<string, Target>({
    max,
    maxSize: Math.max(max * 1000, 2 ** 24),
    sizeCalculation: sizeOf,
  })
  /** For a path that is no code: the name of the link that it stands for, if any. */
  const guesses = new LRUCache<string, { name?: string; until: number; creations: number }>({ max: 10_000 })
  const counts = { hit: 0, miss: 0 }
  // A lookup that overlaps an edit may have read the old link, so its result is used once and not kept.
  let edits = 0
  let creations = 0
  // Doubted links are read again rather than dropped: they still serve if the database is away.
  let epoch = 0
  let reading = 0
  let gathering: { keys: Set<string>; result: Promise<Map<string, Redirecting[]>> } | undefined

  app.changes.listen('links', (names) => {
    edits++
    if (!names) epoch++
    for (const name of names ?? []) targets.delete(name)
  })
  app.links.whenCreated(() => creations++)
  app.metrics.counters('waypost_link_cache_total', 'Lookups in the link cache', 'result', counts)

  /** Lookups made in one turn of the event loop share a query; while another is under way, they gather a little longer. */
  function read(wanted: string[]): Promise<Map<string, Redirecting[]>> {
    if (!gathering || gathering.keys.size >= KEYS_IN_A_QUERY) {
      const keys = new Set<string>()
      const result = new Promise((start) =>
        reading > 0 ? setTimeout(start, GATHER_MS) : setImmediate(start),
      ).then(async () => {
        if (gathering?.keys === keys) gathering = undefined
        const byKey = new Map<string, Redirecting[]>()
        reading++
        for (const link of await app.database
          .promptly(() => app.links.forRedirects([...keys]))
          .finally(() => reading--))
          byKey.set(link.key, [...(byKey.get(link.key) ?? []), link])
        return byKey
      })
      gathering = { keys, result }
    }
    for (const key of wanted) gathering.keys.add(key)
    return gathering.result
  }

  async function lookUp(domain: string, path: string, codes: string[]): Promise<Target | undefined> {
    const before = { edits, epoch, creations }
    const keys = codes.map((code) => keyOf(domain, code))
    const found = await read(keys)
    const link = bestMatch(
      codes,
      keys.flatMap((key) => found.get(key) ?? []),
    )
    const target = link && targetOf(link, before.epoch)
    if (edits !== before.edits) return target
    if (link) targets.set(nameOf(link), target)
    if (link?.code !== path) {
      targets.delete(`${domain}/${path}`)
      guesses.set(`${domain}/${path}`, {
        name: link && nameOf(link),
        until: Date.now() + GUESS_MS,
        creations: before.creations,
      })
    }
    return target
  }

  return {
    /** The link with exactly this code, if it is at hand. */
    get(domain: string, path: string): Target | undefined {
      const target = targets.get(`${domain}/${path}`)
      if (target?.epoch !== epoch) return undefined
      counts.hit++
      return target
    },

    async find(domain: string, path: string): Promise<Target | undefined> {
      const codes = spellings(path)
      if (codes.length === 0) return undefined
      const guess = guesses.get(`${domain}/${path}`)
      const known = targets.get(`${domain}/${path}`) ?? (guess?.name ? targets.get(guess.name) : undefined)
      if (
        guess?.creations === creations &&
        guess.until > Date.now() &&
        (guess.name ? known?.epoch === epoch : !known)
      ) {
        counts.hit++
        return known
      }
      counts.miss++
      try {
        return await lookUp(domain, path, codes)
      } catch (error) {
        if (known && (error instanceof UnavailableError || isOutage(error))) return known
        throw error
      }
    },
  }
}
