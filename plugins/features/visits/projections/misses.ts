import type { Db } from 'mongodb'
import { duplicatesIn } from '../../../platform/mongo/driver-errors.js'

/** Its id is `<domain>/<path>`. */
export interface MissRecord {
  _id: string
  visits: number
  lastAt: Date
  fold: number
}

export type MissCounts = Map<string, { visits: number; lastAt: number }>

const KEPT = 5000
const NEW_IN_A_FOLD = 1000

export const setUpMisses = (db: Db) => db.collection('misses').createIndex({ visits: -1, lastAt: -1 })

export function createMisses(db: Db) {
  const misses = db.collection<MissRecord>('misses')
  const ranked = (skip: number, limit: number) =>
    misses.find({}, { sort: { visits: -1, lastAt: -1 }, skip, limit }).toArray()

  return {
    ranked,
    erase: () => misses.deleteMany(),

    /** Only the most frequent paths are kept, so that a scanner cannot fill the database. */
    async add(counts: MissCounts, fold: number): Promise<void> {
      if (counts.size === 0) return
      const top = [...counts].sort((a, b) => b[1].visits - a[1].visits).slice(0, NEW_IN_A_FOLD)
      const writes = top.map(([_id, { visits, lastAt }]) => ({
        updateOne: {
          filter: { _id, fold: { $lt: fold } },
          update: { $inc: { visits }, $max: { lastAt: new Date(lastAt) }, $set: { fold } },
          upsert: true,
        },
      }))
      await duplicatesIn(misses.bulkWrite(writes, { ordered: false }))
      const tail = await ranked(KEPT, 0)
      if (tail.length > 0) await misses.deleteMany({ _id: { $in: tail.map(({ _id }) => _id) } })
    },
  }
}
