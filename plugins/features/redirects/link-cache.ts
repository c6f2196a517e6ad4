import type { FastifyInstance } from 'fastify'
import { LRUCache } from 'lru-cache'
import { isOutage } from '../../platform/mongo/driver-errors.js'
import { UnavailableError } from '../../platform/status-pages/errors.js'
import { bestMatch, keyOf, spellings } from '../links/codes.js'
import { nameOf } from '../links/record.js'
import type { Redirecting } from '../links/repository.js'
import { batchLookups } from './lookups.js'
import { sizeOf, type Target, targetOf } from './target.js'

/** New links are not announced, so what a path means, short of an exact match, is trusted this long. */
const GUESS_MS = 1000
/** Moving a link to the front of the cache costs more than finding it, and a sample of hits keeps the busy ones there. */
const RENEW_ONE_IN = 7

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

  app.changes.listen('links', (names) => {
    edits++
    if (!names) epoch++
    for (const name of names ?? []) targets.delete(name)
  })
  app.links.whenCreated(() => creations++)
  app.metrics.counters('waypost_link_cache_total', 'Lookups in the link cache', 'result', counts)

  const read = batchLookups((keys) => app.database.promptly(() => app.links.forRedirects(keys)))

  function remember(name: string, link: Redirecting | undefined, target: Target | undefined, since: number) {
    const found = link && nameOf(link)
    if (found) targets.set(found, target)
    if (found === name) return
    targets.delete(name)
    guesses.set(name, { name: found, until: Date.now() + GUESS_MS, creations: since })
  }

  return {
    /** The link with exactly this code, if it is at hand and will do. */
    get(domain: string, path: string, willDo: (target: Target) => boolean): Target | undefined {
      const name = `${domain}/${path}`
      const target = counts.hit % RENEW_ONE_IN === 0 ? targets.get(name) : targets.peek(name)
      if (target?.epoch !== epoch || !willDo(target)) return undefined
      counts.hit++
      return target
    },

    /** The link that a path stands for, from the database unless it is at hand. */
    async find(domain: string, path: string): Promise<Target | undefined> {
      const name = `${domain}/${path}`
      const exact = targets.get(name)
      const guess = exact ? undefined : guesses.get(name)
      const known = guess?.name ? targets.get(guess.name) : exact
      const isRecent = guess?.creations === creations && guess.until > Date.now()
      if (exact ? exact.epoch === epoch : isRecent && (!guess.name || known?.epoch === epoch)) {
        counts.hit++
        return known
      }
      const codes = spellings(path)
      if (codes.length === 0) return undefined

      counts.miss++
      const before = { edits, epoch, creations }
      const keys = codes.map((code) => keyOf(domain, code))
      try {
        const found = await read(keys)
        const link = bestMatch(
          codes,
          keys.flatMap((key) => found.get(key) ?? []),
        )
        const target = link && targetOf(link, before.epoch)
        if (edits === before.edits) remember(name, link, target, before.creations)
        return target
      } catch (error) {
        if (known && (error instanceof UnavailableError || isOutage(error))) return known
        throw error
      }
    },
  }
}
