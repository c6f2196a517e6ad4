// What all instances know of the scheduled backups. Every time in it is the database's.
import { randomBytes, randomUUID } from 'node:crypto'
import { hostname } from 'node:os'
import type { Db, Document } from 'mongodb'
import { fromNow } from '../../../platform/mongo/clock.js'
import type { CollectionSpec } from '../../../platform/mongo/collections.js'

/** Left out of backups, so a restored or new database starts a series of its own and removes none of the old files. */
export const scheduleCollections: CollectionSpec[] = [{ name: 'backup_schedule', backup: 'skip' }]

export interface Made {
  file: string
  bytes: number
  records: number
}

interface Run {
  id: string
  machine: string
  startedAt: Date
  leaseUntil: Date
}

export interface ScheduleRecord {
  _id: string
  series: string
  run?: Run
  lastSuccess?: Made & { startedAt: Date; at: Date; machine: string }
  lastFailure?: { at: Date; machine: string; message: string }
  failuresInARow?: number
}

export const RUN_LEASE_MS = 6000
const THE_RECORD = { _id: 'schedule' }
const MAX_MESSAGE_LENGTH = 1000

const failing = (message: string) => ({
  lastFailure: {
    at: '$$NOW',
    machine: '$run.machine',
    message: { $literal: message.slice(0, MAX_MESSAGE_LENGTH) },
  },
  failuresInARow: { $add: [{ $ifNull: ['$failuresInARow', 0] }, 1] },
})

export function createScheduleRecord(db: Db) {
  const records = db.collection<ScheduleRecord>('backup_schedule')

  /** Makes the caller's run the only one that counts. One that is still noted has not ended by itself. */
  async function beginRun() {
    await records.updateOne({ ...THE_RECORD, run: { $exists: true } }, [
      { $set: failing('The backup was cut short: its process ended, or lost the database') },
      { $unset: 'run' },
    ])
    const id = randomUUID()
    const machine = { $literal: hostname() }
    const series = { $ifNull: ['$series', randomBytes(4).toString('hex')] }
    const record = await records.findOneAndUpdate(
      THE_RECORD,
      [{ $set: { series, run: { id, machine, startedAt: '$$NOW', leaseUntil: fromNow(RUN_LEASE_MS) } } }],
      { upsert: true, returnDocument: 'after' },
    )
    if (!record?.run) throw new Error('The start of the backup was not stored')

    /** Each of these says whether the run was still the one that counts. */
    const update = async (...stages: Document[]) =>
      (await records.updateOne({ ...THE_RECORD, 'run.id': id }, stages)).matchedCount > 0
    const end = { $unset: 'run' }
    return {
      series: record.series,
      startedAt: record.run.startedAt,
      renew: () => update({ $set: { 'run.leaseUntil': fromNow(RUN_LEASE_MS) } }),
      succeed(made: Made) {
        const moments = { startedAt: '$run.startedAt', at: '$$NOW', machine }
        const lastSuccess = { $mergeObjects: [{ $literal: made }, moments] }
        return update({ $set: { lastSuccess, failuresInARow: 0 } }, end)
      },
      fail: (message: string) => update({ $set: failing(message) }, end),
      withdraw: () => update(end),
    }
  }

  return {
    beginRun,
    read: () =>
      records
        .aggregate<ScheduleRecord & { now: Date }>([{ $match: THE_RECORD }, { $set: { now: '$$NOW' } }])
        .next(),
  }
}

export type BackupRun = Awaited<ReturnType<ReturnType<typeof createScheduleRecord>['beginRun']>>
