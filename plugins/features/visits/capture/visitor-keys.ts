// The secret of each UTC day, with which all instances turn an address and a browser into the same number.
// Once it is destroyed, nobody can tell whose number that was.
import { randomBytes } from 'node:crypto'
import type { Db } from 'mongodb'
import { DAY_MS } from './batch.js'

/** For the visits of the day's last moments. */
const GRACE_MS = 2000

export function createVisitorKeys(db: Db) {
  const stored = db.collection<{ _id: number; key: string; expiresAt: Date }>('visitor_keys')
  const keys = new Map<number, string>()
  let clearedBefore = 0

  return {
    of: (day: number): string | undefined => keys.get(day),

    /** Fetches tomorrow's too, so that an outage over midnight does no harm. */
    async renew(): Promise<void> {
      const today = Math.floor((Date.now() - GRACE_MS) / DAY_MS)
      for (const day of keys.keys()) if (day < today) keys.delete(day)
      for (const _id of [today, today + 1].filter((day) => !keys.has(day))) {
        const $setOnInsert = {
          key: randomBytes(16).toString('base64url'),
          expiresAt: new Date((_id + 1) * DAY_MS),
        }
        keys.set(
          _id,
          (await stored.findOneAndUpdate({ _id }, { $setOnInsert }, { upsert: true }))?.key ??
            $setOnInsert.key,
        )
      }
      if (clearedBefore === today) return
      // By the database's clock, so that one that runs ahead here cannot destroy a key that is in use.
      await stored.deleteMany({ $expr: { $lte: ['$expiresAt', '$$NOW'] } })
      clearedBefore = today
    },
  }
}
