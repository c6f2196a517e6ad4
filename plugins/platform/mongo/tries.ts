// A limit on how often something may be tried, which holds across instances.
import { hash } from 'node:crypto'
import type { Db } from 'mongodb'
import { RateLimitedError } from '../status-pages/errors.js'
import { fromNow, isAhead } from './clock.js'

interface Limit {
  max: number
  windowMs: number
  /** Starts the message of the 429. */
  refusal: string
}

export function limitTries(db: Db, { max, windowMs, refusal }: Limit) {
  const attempts = db.collection<{ _id: string; count: number; until: Date; at: Date }>('attempts')
  const idOf = (subject: string) => hash('sha256', `${windowMs} ${subject}`, 'base64url')
  return {
    /** Call it before the try is made, so that parallel ones cannot pass the limit. */
    async count(subject: string): Promise<void> {
      const count = { $cond: [isAhead('until'), { $add: ['$count', 1] }, 1] }
      const until = { $cond: [isAhead('until'), '$until', fromNow(windowMs)] }
      const tries = await attempts.findOneAndUpdate(
        { _id: idOf(subject) },
        [{ $set: { count, until, at: '$$NOW' } }],
        { upsert: true, returnDocument: 'after' },
      )
      if (!tries || tries.count <= max) return
      const seconds = Math.ceil((tries.until.getTime() - tries.at.getTime()) / 1000)
      throw new RateLimitedError(refusal, Math.max(1, seconds))
    },

    /** For a try that turned out right. */
    async giveBack(subject: string): Promise<void> {
      await attempts.updateOne({ _id: idOf(subject) }, { $inc: { count: -1 } })
    },
  }
}
