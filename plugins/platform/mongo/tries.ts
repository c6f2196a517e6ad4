// Limits on how often something may be tried, which hold across instances. What is counted is stored only as a hash.
import { hash } from 'node:crypto'
import type { Db } from 'mongodb'
import { RateLimitedError } from '../status-pages/errors.js'
import { fromNow, isAhead } from './clock.js'

export interface Limit {
  max: number
  perMs: number
}

const attemptsIn = (db: Db) =>
  db.collection<{ _id: string; count: number; until: Date; at: Date }>('attempts')
const idOf = (subject: string, { perMs }: Limit) => hash('sha256', `${perMs} ${subject}`, 'base64url')

/** Counts one more. If that is one too many, says when the count starts again. */
export async function countTry(
  db: Db,
  subject: string,
  limit: Limit,
): Promise<{ at: Date; until: Date } | undefined> {
  const count = { $cond: [isAhead('until'), { $add: ['$count', 1] }, 1] }
  const until = { $cond: [isAhead('until'), '$until', fromNow(limit.perMs)] }
  const tries = await attemptsIn(db).findOneAndUpdate(
    { _id: idOf(subject, limit) },
    [{ $set: { count, until, at: '$$NOW' } }],
    { upsert: true, returnDocument: 'after' },
  )
  return tries && tries.count > limit.max ? tries : undefined
}

/** `refusal` starts the message of the 429. */
export const limitTries = (db: Db, { refusal, ...limit }: Limit & { refusal: string }) => ({
  /** Call it before the try is made, so that parallel ones cannot pass the limit. */
  async count(subject: string): Promise<void> {
    const full = await countTry(db, subject, limit)
    if (!full) return
    const seconds = Math.ceil((full.until.getTime() - full.at.getTime()) / 1000)
    throw new RateLimitedError(refusal, Math.max(1, seconds))
  },

  /** For a try that turned out right. */
  async giveBack(subject: string): Promise<void> {
    await attemptsIn(db).updateOne({ _id: idOf(subject, limit) }, { $inc: { count: -1 } })
  },
})
