import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { Binary, type Db, type ObjectId } from 'mongodb'
import { fromNow, isAhead, isPast, whileRenewing } from '../../../platform/mongo/clock.js'
import { isDuplicateKey } from '../../../platform/mongo/driver-errors.js'
import { UnavailableError } from '../../../platform/status-pages/errors.js'
import type { Batch } from '../capture/spool.js'
import { VisitTable } from './visit-table.js'

/** Once folded, a batch loses its data and stays for a time, so that a replay of it is refused. */
export interface BatchRecord {
  _id: ObjectId
  visits: number
  bytes?: number
  data?: Binary
  foldedAt?: Date
  /** The fold that it went into. On a waiting batch, which only a restore makes, the fold that it must go into. */
  fold?: number
}

/** The latest fold. It is finished when `batches` is empty. */
export interface Fold {
  _id: 'fold'
  number: number
  batches: ObjectId[]
  holder: string
  leaseUntil: Date
  /** No fold starts until then, unless it is `FOR_OLD_RELEASES`. */
  pausedUntil?: Date
  /** For each backup that is being made, the end of its lease. Meanwhile, folded batches keep their data. */
  backups?: Record<string, Date>
  /** Batches that were folded since then may still have their data. */
  keptSince?: Date
}

/** Release 3697f57 would misread today's batches, and takes this for a pause without end. */
export const FOR_OLD_RELEASES = new Date(8e15)
const isPaused = { $and: [isAhead('pausedUntil'), { $ne: ['$pausedUntil', FOR_OLD_RELEASES] }] }

const LEASE_MS = 2000
const MAX_FOLD_BYTES = 56 * 2 ** 20
const MAX_FOLD_BATCHES = 5000
const unfolded = { bytes: { $exists: true } }
const backupRuns = {
  $gt: [{ $max: { $map: { input: { $objectToArray: '$backups' }, in: '$$this.v' } } }, '$$NOW'],
}

export const ledgerCollections = (db: Db) => ({
  batches: db.collection<BatchRecord>('visit_batches'),
  ledger: db.collection<Fold>('visit_ledger'),
})

/** The number of the last fold, unless one is under way. */
export async function foldAtRest(db: Db): Promise<number | undefined> {
  const last = await ledgerCollections(db).ledger.findOne()
  return last?.batches.length === 0 ? last.number : undefined
}

/**
 * Stored batches are summed in numbered folds, one after the other. A fold's batches are fixed before it
 * starts and every document remembers the last fold added to it, so any instance can redo a fold that was
 * cut short, and nothing counts twice. The lease only saves work; correctness does not rest on it.
 */
export function createLedger(db: Db, apply: (table: VisitTable, fold: number) => Promise<void>) {
  const { batches, ledger } = ledgerCollections(db)
  const holder = randomUUID()
  const lease = { holder, leaseUntil: fromNow(LEASE_MS) }

  const waiting = () =>
    batches
      .find(unfolded, { projection: { visits: 1, bytes: 1 }, hint: { bytes: 1, visits: 1, _id: 1 } })
      .sort({ _id: 1 })

  async function load(ids: ObjectId[]): Promise<VisitTable | undefined> {
    const sizes = await batches.find({ _id: { $in: ids } }, { projection: { visits: 1 } }).toArray()
    const table = new VisitTable(sizes.reduce((sum, { visits }) => sum + visits, 0))
    const batchSize = ids.length > 100 ? 20 : 1
    for await (const { data } of batches.find({ _id: { $in: ids } }, { sort: { _id: 1 }, batchSize })) {
      // Data goes only after the whole fold has been added.
      if (!data) return undefined
      await table.add(Buffer.from(data.buffer.buffer, data.buffer.byteOffset, data.length()))
    }
    await table.close()
    return table
  }

  const isBackingUp = async () => (await ledger.findOne({ $expr: backupRuns })) !== null

  async function carryOut(number: number, ids: ObjectId[]): Promise<void> {
    const renew = () => ledger.updateOne({ number }, [{ $set: lease }])
    await whileRenewing(LEASE_MS, renew, async () => {
      const table = await load(ids)
      if (table) await apply(table, number)
      const isKept = await ledger.findOne({ keptSince: { $exists: true } })
      await batches.updateMany(
        { _id: { $in: ids } },
        {
          $set: { fold: number },
          $unset: isKept ? { bytes: 1 } : { bytes: 1, data: 1 },
          $currentDate: { foldedAt: true },
        },
      )
      await ledger.updateOne({ number }, { $set: { batches: [] } })
    })
  }

  async function batchesFor(number: number): Promise<ObjectId[]> {
    const planned = await batches.distinct('_id', { ...unfolded, fold: number })
    if (planned.length > 0) return planned
    let bytes = 0
    return (await waiting().limit(MAX_FOLD_BATCHES).toArray())
      .filter((batch, index) => (bytes += batch.bytes ?? 0) <= MAX_FOLD_BYTES || index === 0)
      .map(({ _id }) => _id)
  }

  /** Finishes the last fold, or does the next. */
  async function step(last: Fold): Promise<void> {
    const isOpen = last.batches.length > 0
    const number = isOpen ? last.number : last.number + 1
    const ids = isOpen ? last.batches : await batchesFor(number)
    if (ids.length === 0) return
    const isFree = { $or: [{ holder }, { $expr: isPast('leaseUntil') }] }
    const { matchedCount } = await ledger.updateOne(
      { number: last.number, batches: last.batches, $expr: { $not: isPaused }, ...(isOpen && isFree) },
      [{ $set: { number, batches: ids, pausedUntil: FOR_OLD_RELEASES, ...lease } }],
    )
    return matchedCount > 0 ? carryOut(number, ids) : sleep(25)
  }

  return {
    async store({ id, visits, data }: Batch): Promise<void> {
      await batches
        .insertOne({ _id: id, visits, bytes: data.length, data: new Binary(data) })
        .catch((error) => {
          if (!isDuplicateKey(error)) throw error
        })
    },

    visitsIn: async (id: ObjectId) =>
      (await batches.findOne({ _id: id }, { projection: { visits: 1 } }))?.visits,

    /** Folds every batch that is stored by now. */
    async foldAll(): Promise<void> {
      const due = (await waiting().toArray()).map(({ _id }) => _id)
      while (due.length > 0) {
        const last = await ledger.findOne()
        if (!last) throw new Error('The visit ledger is missing from the database')
        if (
          Number(last.pausedUntil) < Number(FOR_OLD_RELEASES) &&
          (await ledger.findOne({ $expr: isPaused }))
        )
          throw new UnavailableError('Visits cannot be counted while this backup is being made')
        await step(last)
        const left = new Set((await waiting().toArray()).map(({ _id }) => _id.toHexString()))
        if (!due.some((id) => left.has(id.toHexString()))) return
      }
    },

    isBackingUp,

    /** Drops the data that was kept for backups, once none is running. */
    async dropKept(): Promise<void> {
      const idle = {
        keptSince: { $exists: true },
        'batches.0': { $exists: false },
        $expr: { $not: backupRuns },
      }
      const last = await ledger.findOne(idle)
      if (!last) return
      // A backup that starts now needs only later folds.
      await batches.updateMany(
        { foldedAt: { $gte: last.keptSince }, fold: { $lte: last.number } },
        { $unset: { data: 1 } },
      )
      await ledger.updateOne({ ...idle, number: last.number }, { $unset: { keptSince: 1, backups: 1 } })
    },

    async backlog(): Promise<{ visits: number; oldest: number }> {
      const rows = await waiting().toArray()
      return {
        visits: rows.reduce((sum, { visits }) => sum + visits, 0),
        oldest: rows[0]?._id.getTimestamp().getTime() ?? Infinity,
      }
    },
  }
}
