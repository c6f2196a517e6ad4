// Where visits are kept: written by folds, and changed only to erase or expire them.
import type { Db, Document, Filter } from 'mongodb'
import { DAY_MS, HOUR_MS } from '../../../platform/durations.js'
import { giveWay } from '../../../platform/slices.js'
import { NOBODY } from '../capture/batch.js'
import type { Position } from '../fold/position.js'
import type { Selection } from '../queries/selection.js'
import { type BlockRecord, decode, encode, joined, markOf, MISSES } from './block.js'

/** A UTC day that has visits. It tells whether what was worked out from them still holds. */
export interface DayRecord {
  /** Days since 1970. */
  _id: number
  /** Each lane's last fold that added to it. */
  folds?: Position
  /** The same for each of its hours, from 0 to 23. */
  hours?: Partial<Record<number, Position>>
  /** Its last quarter of an hour with a visit. */
  last: number
  /** Counts up whenever a link that lives on loses its visits. */
  resets?: number
}

/** Up to this many links are looked for one by one. For more, their workspaces' blocks are read. */
export const FEW_LINKS = 200
const BLOCKS_IN_A_READ = 16

export const blockCollection = (db: Db) => db.collection<BlockRecord>('visit_blocks')
export const dayCollection = (db: Db) => db.collection<DayRecord>('visit_days')

/** A query for the blocks that may hold these visits, and the index to take. */
export function blocksOf({ links, owners }: Selection): { filter: Filter<BlockRecord>; hint: Document } {
  if (links && links.length <= FEW_LINKS)
    return { filter: { marks: { $in: links.map(markOf) } }, hint: { marks: 1, hour: 1 } }
  return owners
    ? { filter: { owner: { $in: owners } }, hint: { owner: 1, hour: 1, fold: 1 } }
    : { filter: { owner: { $ne: MISSES } }, hint: { hour: 1, fold: 1 } }
}

/** A write that holds only if the block is still as it was read. */
export const replacing = (record: BlockRecord, changes: Partial<BlockRecord>) => ({
  replaceOne: {
    filter: { _id: record._id, version: record.version },
    replacement: {
      ...record,
      ...changes,
      version: record.version + 1,
    },
  },
})

export function createBlocks(db: Db, retentionDays: number) {
  const blocks = blockCollection(db)
  const keptSince = () => (retentionDays ? Date.now() - retentionDays * DAY_MS : 0)

  return {
    keptSince,

    async expire(): Promise<void> {
      const filter = { 'details.to': { $lt: keptSince() } }
      await blocks.deleteMany({ owner: MISSES, hour: { $lt: Math.floor(keptSince() / HOUR_MS) } })
      await blocks.updateMany(filter, { $unset: { details: 1 }, $inc: { version: 1 } })
    },

    /** The days on which the link has visits. */
    daysOf: async (link: string): Promise<number[]> => [
      ...new Set(
        (await blocks.distinct('hour', { marks: markOf(link) })).map((hour) => Math.floor(hour / 24)),
      ),
    ],

    async erase(link: string): Promise<void> {
      if (link === NOBODY) return void (await blocks.deleteMany({ owner: MISSES }))
      for (let isDone = false; !isDone;) {
        isDone = true
        for await (const record of blocks.find({ marks: markOf(link) }, { batchSize: BLOCKS_IN_A_READ })) {
          await giveWay()
          const without = encode(joined([decode(record)], link), record.details ? keptSince() : Infinity)
          // A fold may just have added to it.
          if ((await blocks.bulkWrite([replacing(record, without)])).matchedCount === 0) isDone = false
        }
      }
    },
  }
}
