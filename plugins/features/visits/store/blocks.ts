// Where visits are kept: written by folds, and changed only to erase or expire them.
import type { Db, Document, Filter } from 'mongodb'
import { duplicatesIn } from '../../../platform/mongo/driver-errors.js'
import { giveWay } from '../../../platform/slices.js'
import { DAY_MS, HOUR_MS, NOBODY, QUARTER_MS } from '../capture/batch.js'
import type { Projection } from '../projections/index.js'
import type { Selection } from '../queries/selection.js'
import {
  type Block,
  BLOCK_VISITS,
  type BlockRecord,
  decode,
  encode,
  joined,
  markOf,
  MISSES,
} from './block.js'

/** A UTC day that has visits. It tells whether what was worked out from them still holds. */
export interface DayRecord {
  /** Days since 1970. */
  _id: number
  /** The last fold that added to it, and its last quarter of an hour with a visit. */
  fold: number
  last: number
  /** Counts up whenever a link that lives on loses its visits. */
  resets?: number
  /** It has visits in format 1. */
  old?: true
  /** The fold up to which busy workspaces were summarised ahead. */
  warmed?: number
}

/** Up to this many links are looked for one by one. For more, their workspaces' blocks are read. */
export const FEW_LINKS = 200
/** A quiet workspace's visits of up to this many folds share a block, or it would have one for each visit. */
const MAX_SHARED_FOLDS = 256
const BLOCKS_IN_A_WRITE = 16
const TAILS_IN_A_WRITE = 100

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

interface Addition {
  _id: string
  owner: string
  hour: number
  block: Block
}

export function createBlocks(db: Db, retentionDays: number) {
  const [blocks, days] = [blockCollection(db), dayCollection(db)]
  const keptSince = () => (retentionDays ? Date.now() - retentionDays * DAY_MS : 0)

  const recordOf = ({ block, ...place }: Addition, fold: number): BlockRecord => ({
    ...place,
    fold,
    ends: [[fold, block.size]],
    version: 0,
    ...encode(block, keptSince()),
  })

  const replacing = (record: BlockRecord, block: Block, more?: Partial<BlockRecord>) => ({
    replaceOne: {
      filter: { _id: record._id, version: record.version },
      replacement: { ...record, ...encode(block, keptSince()), ...more, version: record.version + 1 },
    },
  })

  /** A duplicate means that another run of this fold came first. */
  const insert = async (records: BlockRecord[]) =>
    records.length > 0 && duplicatesIn(blocks.insertMany(records, { ordered: false }))

  /** Adds to blocks that several folds share, unless this fold has. */
  async function append(additions: Addition[], fold: number): Promise<void> {
    const found = await blocks.find({ _id: { $in: additions.map(({ _id }) => _id) } }).toArray()
    const [known, fresh, writes] = [
      new Map(found.map((record) => [record._id, record])),
      [] as BlockRecord[],
      [] as ReturnType<typeof replacing>[],
    ]
    for (const addition of additions) {
      await giveWay()
      const record = known.get(addition._id)
      if (!record) fresh.push(recordOf(addition, fold))
      else if (record.fold < fold) {
        const ends: BlockRecord['ends'] = [...record.ends, [fold, record.visits + addition.block.size]]
        writes.push(replacing(record, joined([decode(record), addition.block]), { fold, ends }))
      }
    }
    const [, result] = await Promise.all([
      insert(fresh),
      writes.length > 0 && blocks.bulkWrite(writes, { ordered: false }),
    ])
    if (result && result.matchedCount < writes.length) await append(additions, fold)
  }

  /** Which block a visit goes to depends on the fold's visits alone, so it is the same when a fold is redone. */
  const project: Projection = async (table, fold) => {
    const [own, shared]: [BlockRecord[], Addition[]] = [[], []]
    const lastOfDay = new Map<number, number>()
    let writing: Promise<unknown> = Promise.resolve()
    for await (const { owner, hour, visits, latest } of table.byWorkspaceAndHour()) {
      const day = Math.floor(hour / 24)
      if (owner !== MISSES)
        lastOfDay.set(day, Math.max(lastOfDay.get(day) ?? 0, Math.floor(latest / QUARTER_MS)))
      let span = 1
      while (span < MAX_SHARED_FOLDS && visits.length * span * 4 <= BLOCK_VISITS) span *= 4
      for (let start = 0; start < visits.length; start += BLOCK_VISITS) {
        await giveWay()
        // The first digit spreads a busy workspace over all shards.
        const turn = Math.floor(fold / span)
        const _id = `${((turn + start / BLOCK_VISITS) % 16).toString(16)}:${owner}:${hour}:${span}.${turn}.${start}`
        const addition = {
          _id,
          owner,
          hour,
          block: table.block(visits.subarray(start, start + BLOCK_VISITS)),
        }
        if (span > 1) shared.push(addition)
        else own.push(recordOf(addition, fold))
        if (own.length < BLOCKS_IN_A_WRITE && shared.length < TAILS_IN_A_WRITE) continue
        // The database takes one lot while the next is put together.
        await writing
        writing = own.length < BLOCKS_IN_A_WRITE ? append(shared.splice(0), fold) : insert(own.splice(0))
        writing.catch(() => undefined)
      }
    }
    const stamps = [...lastOfDay].map(([_id, last]) => ({
      updateOne: { filter: { _id }, update: { $max: { fold, last } }, upsert: true },
    }))
    await Promise.all([
      writing,
      insert(own),
      shared.length > 0 && append(shared, fold),
      stamps.length > 0 && days.bulkWrite(stamps, { ordered: false }),
    ])
  }

  return {
    project,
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
        for await (const record of blocks.find({ marks: markOf(link) }, { batchSize: BLOCKS_IN_A_WRITE })) {
          await giveWay()
          // A fold may just have added to it.
          if (
            (await blocks.bulkWrite([replacing(record, joined([decode(record)], link))])).matchedCount === 0
          )
            isDone = false
        }
      }
    },
  }
}
