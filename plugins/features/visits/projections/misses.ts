import type { Db } from 'mongodb'
import { duplicatesIn } from '../../../platform/mongo/driver-errors.js'
import { NOBODY, readSubject } from '../capture/batch.js'
import type { Projecting } from '../fold/apply.js'
import { CELLS } from '../fold/visit-table.js'

/** Its id is `<domain>/<path>`. */
export interface MissRecord {
  _id: string
  visits: number
  lastAt: Date
  fold: number
}

type MissCounts = Map<string, { visits: number; lastAt: number }>

const KEPT = 5000
const NEW_IN_A_FOLD = 1000

export function createMisses(db: Db) {
  const misses = db.collection<MissRecord>('misses')
  const ranked = (skip: number, limit: number) =>
    misses.find({}, { sort: { visits: -1, lastAt: -1 }, skip, limit }).toArray()

  /** Only the most frequent paths are kept, so that a scanner cannot fill the database. */
  async function add(counts: MissCounts, fold: number): Promise<void> {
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
  }

  return {
    ranked,
    erase: () => misses.deleteMany(),

    project(fold: number): Projecting {
      const missed: MissCounts = new Map()
      return {
        addSlice({ linkId }, { times, cells, texts }) {
          for (const [visit, lastAt] of linkId === NOBODY ? times.entries() : []) {
            const { key, domain } = readSubject(texts[cells[visit * CELLS] ?? 0] ?? '')
            // A domain's root is listed among single visits, but is no path to rescue.
            if (key !== `${domain}/`) missed.set(key, { visits: (missed.get(key)?.visits ?? 0) + 1, lastAt })
          }
        },
        finish: () => add(missed, fold),
      }
    },
  }
}
