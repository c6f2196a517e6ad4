import pLimit, { type LimitFunction } from 'p-limit'
import { RateLimitedError } from './status-pages/errors.js'

/** A line for each client, so that one who asks for much waits behind their own work and nobody else's. */
export function createTurns({
  atOnce,
  waiting,
  refusal,
}: {
  atOnce: number
  waiting: number
  refusal: string
}) {
  const lines = new Map<string, { limit: LimitFunction; size: number }>()
  return async function inTurn<T>(client: string, work: () => Promise<T>): Promise<T> {
    const line = lines.get(client) ?? { limit: pLimit(atOnce), size: 0 }
    if (line.size >= atOnce + waiting) throw new RateLimitedError(refusal, 1)
    lines.set(client, line)
    line.size++
    try {
      return await line.limit(work)
    } finally {
      if (--line.size === 0) lines.delete(client)
    }
  }
}
