// Counts that all instances share. What is counted is stored only as a hash.
import { createHash } from 'node:crypto'
import type { Db } from 'mongodb'
import { fromNow, isAhead } from '../../platform/mongo/clock.js'
import { limitCollection } from './records.js'

export interface Limit {
  count: number
  perMs: number
}

export const hashOf = (...parts: unknown[]): string =>
  createHash('sha256').update(JSON.stringify(parts)).digest('base64url')

export function createLimits(db: Db) {
  const limits = limitCollection(db)
  return {
    /** Counts one more. If that is one too many, gives the time at which the count starts again. */
    async spend(name: string, { count, perMs }: Limit): Promise<Date | undefined> {
      const isRunning = isAhead('endsAt')
      const $set = {
        count: { $cond: [isRunning, { $add: ['$count', 1] }, 1] },
        endsAt: { $cond: [isRunning, '$endsAt', fromNow(perMs)] },
      }
      const spent = await limits.findOneAndUpdate({ _id: hashOf(name) }, [{ $set }], {
        upsert: true,
        returnDocument: 'after',
      })
      return spent && spent.count > count ? spent.endsAt : undefined
    },
  }
}
