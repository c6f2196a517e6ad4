import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { Binary, type Db, type ObjectId } from 'mongodb'
import { isDuplicateKey } from '../../platform/mongo/driver-errors.js'
import type { Batch } from './spool.js'
import { VisitTable } from './visit-table.js'

/** Once folded, a batch loses its data and stays for a time, so that a replay of it is refused. */
interface BatchRecord {
  _id: ObjectId
  visits: number
  bytes?: number
  data?: Binary
  foldedAt?: Date
}

/** The latest fold. It is finished when `batches` is empty. */
interface Fold {
  _id: 'fold'
  number: number
  batches: ObjectId[]
  holder: string
  leaseUntil: Date
  /** Set while a backup is being made. */
  pausedUntil?: Date
}

const LEASE_MS = 2000
const PAUSE_MS = 10_000
const MAX_FOLD_BYTES = 56 * 2 ** 20
const MAX_FOLD_BATCHES = 5000
const REPLAY_GUARD_SECONDS = 30 * 86400
const unfolded = { bytes: { $exists: true } }

export async function setUpLedger(db: Db): Promise<void> {
  await db.collection('visit_batches').createIndexes([
    { key: { bytes: 1, visits: 1, _id: 1 }, partialFilterExpression: unfolded },
    { key: { foldedAt: 1 }, sparse: true, expireAfterSeconds: REPLAY_GUARD_SECONDS },
  ])
  const $setOnInsert = { number: 0, batches: [], holder: '', leaseUntil: new Date(0) }
  await db.collection<Fold>('visit_ledger').updateOne({ _id: 'fold' }, { $setOnInsert }, { upsert: true })
}

/**
 * Stored batches are summed in numbered folds, one after the other. A fold's batches are fixed before it
 * starts and every document remembers the last fold added to it, so any instance can redo a fold that was
 * cut short, and nothing counts twice. The lease only saves work; correctness does not rest on it.
 */
export function createLedger(db: Db, apply: (table: VisitTable, fold: number) => Promise<void>) {
  const batches = db.collection<BatchRecord>('visit_batches')
  const ledger = db.collection<Fold>('visit_ledger')
  const holder = randomUUID()
  const lease = () => ({ holder, leaseUntil: new Date(Date.now() + LEASE_MS) })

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
    return table
  }

  async function carryOut(number: number, ids: ObjectId[]): Promise<void> {
    const renewal = setInterval(
      () => void ledger.updateOne({ number }, { $set: lease() }).catch(() => undefined),
      LEASE_MS / 4,
    )
    try {
      const table = await load(ids)
      if (table) await apply(table, number)
      await batches.updateMany(
        { _id: { $in: ids } },
        { $unset: { data: 1, bytes: 1 }, $currentDate: { foldedAt: true } },
      )
      await ledger.updateOne({ number }, { $set: { batches: [] } })
    } finally {
      clearInterval(renewal)
    }
  }

  async function step(last: Fold): Promise<void> {
    if (last.batches.length > 0) {
      const free = last.holder === holder || last.leaseUntil < new Date()
      return free ? carryOut(last.number, last.batches) : sleep(25)
    }
    let bytes = 0
    const ids = (await waiting().limit(MAX_FOLD_BATCHES).toArray())
      .filter((batch, index) => (bytes += batch.bytes ?? 0) <= MAX_FOLD_BYTES || index === 0)
      .map(({ _id }) => _id)
    if (ids.length === 0) return
    const number = last.number + 1
    const { matchedCount } = await ledger.updateOne(
      { number: last.number, pausedUntil: { $not: { $gt: new Date() } } },
      { $set: { number, batches: ids, ...lease() } },
    )
    if (matchedCount > 0) await carryOut(number, ids)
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

    /** Folds every batch that is stored by now, unless a backup is being made. */
    async foldAll(): Promise<void> {
      const due = (await waiting().toArray()).map(({ _id }) => _id)
      while (due.length > 0) {
        const last = await ledger.findOne()
        if (!last) throw new Error('The visit ledger is missing from the database')
        if (last.pausedUntil && last.pausedUntil > new Date()) return
        await step(last)
        const left = new Set((await waiting().toArray()).map(({ _id }) => _id.toHexString()))
        if (!due.some((id) => left.has(id.toHexString()))) return
      }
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

/** Runs `work` while no new fold starts, so that totals, rollups and batches agree in what it reads. */
export async function withoutFolds<T>(db: Db, work: () => Promise<T>): Promise<T> {
  const ledger = db.collection<Fold>('visit_ledger')
  const pause = () =>
    ledger.updateOne({ _id: 'fold' }, { $set: { pausedUntil: new Date(Date.now() + PAUSE_MS) } })
  await pause()
  const renewal = setInterval(() => void pause().catch(() => undefined), PAUSE_MS / 5)
  try {
    // A fold that nobody is working on can stay unfinished: its batches are still there.
    while (await ledger.findOne({ 'batches.0': { $exists: true }, leaseUntil: { $gt: new Date() } }))
      await sleep(50)
    return await work()
  } finally {
    clearInterval(renewal)
    await ledger.updateOne({ _id: 'fold' }, { $unset: { pausedUntil: true } })
  }
}
