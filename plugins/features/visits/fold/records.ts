import type { Binary, Db, ObjectId } from 'mongodb'
import type { Position } from './position.js'

/** Once folded, a batch loses its data and stays for a time, so that a replay of it is refused. */
export interface BatchRecord {
  _id: ObjectId
  visits: number
  /** Only while it waits for a fold. */
  bytes?: number
  data?: Binary
  /** The lane that has claimed it. No other lane folds it, unless it is set aside and tried again. */
  lane?: number
  foldedAt?: Date
  /** The fold that it went into. On a waiting batch, as a restore or a migration leaves it, the fold that it must go into. */
  fold?: number
  /** It could not be folded, and waits for the operator. */
  setAside?: { at: Date; reason: string }
}

/** A lane's ledger: its latest fold, which is closed when `batches` is empty. */
export interface LaneRecord {
  _id: number
  number: number
  batches: ObjectId[]
  holder: string
  leaseUntil: Date
  /** For each backup that is being made, the end of its lease. Meanwhile, folded batches keep their data. */
  backups?: Record<string, Date>
  /** Batches that were folded since then may still have their data. */
  keptSince?: Date
  /** How often a fold has failed while the database answered, and why it did last. */
  failure?: { fold: number; count: number; reason: string }
  /** The last fold that was added whole, and the last that began to be undone. No fold is both. */
  added?: number
  undone?: number
  /** While a batch that fails is looked for, a fold takes no more batches than this. */
  mostBatches?: number
}

export const ledgerCollections = (db: Db) => ({
  batches: db.collection<BatchRecord>('visit_batches'),
  lanes: db.collection<LaneRecord>('visit_lanes'),
})

/** A filter for batches. */
export const IS_WAITING = { bytes: { $exists: true } }

/** For `$expr` on a lane. */
export const BACKUP_RUNS = {
  $gt: [{ $max: { $map: { input: { $objectToArray: '$backups' }, in: '$$this.v' } } }, '$$NOW'],
}

export const isBackingUp = async (db: Db): Promise<boolean> =>
  (await ledgerCollections(db).lanes.findOne({ $expr: BACKUP_RUNS }, { projection: { _id: 1 } })) !== null

/** The lane's last fold that every document has. */
const lastWholeFold = ({ number, batches, added }: LaneRecord): number =>
  batches.length === 0 || added === number ? number : number - 1

/** The last finished fold of each lane, and whether no lane has one under way. Later folds may be stored in part. */
export async function readPosition(db: Db): Promise<{ position: Position; isAtRest: boolean }> {
  const projection = { number: 1, added: 1, batches: { $slice: 1 } }
  const lanes = await ledgerCollections(db)
    .lanes.find({}, { projection, sort: { _id: 1 } })
    .toArray()
  const position: Position = {}
  for (const lane of lanes) if (lastWholeFold(lane) > 0) position[lane._id] = lastWholeFold(lane)
  return { position, isAtRest: lanes.every((lane) => lastWholeFold(lane) === lane.number) }
}
