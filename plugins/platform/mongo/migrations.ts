import { setTimeout as sleep } from 'node:timers/promises'
import type { Db } from 'mongodb'
import { StartupError } from '../service.js'
import { fromNow, isPast, whileRenewing } from './clock.js'

/** Takes stored data from one format to the next. It runs again if its process ends half-way. */
export type Migration = (db: Db, report?: (progress: string) => void) => Promise<unknown>

const LEASE_MS = 5000

/** Brings the database to the last format: the first migration makes format 1. One instance works, the rest wait. */
export async function migrate(
  db: Db,
  migrations: Migration[],
  report?: (progress: string) => void,
): Promise<void> {
  const formats = db.collection<{ _id: string; version: number; leaseUntil: Date }>('format', {
    readPreference: 'primary',
  })
  const _id = 'format'
  const lease = [{ $set: { leaseUntil: fromNow(LEASE_MS) } }]
  await formats.updateOne(
    { _id },
    { $setOnInsert: { version: 0, leaseUntil: new Date(0) } },
    { upsert: true },
  )

  for (;;) {
    const version = (await formats.findOne({ _id }))?.version ?? 0
    if (version > migrations.length) {
      throw new StartupError(
        `The database has format ${version}, and this release knows ${migrations.length}: run a newer release`,
      )
    }
    const migration = migrations[version]
    if (!migration) return
    const { matchedCount } = await formats.updateOne({ _id, version, $expr: isPast('leaseUntil') }, lease)
    if (matchedCount === 0) {
      await sleep(100)
      continue
    }
    await whileRenewing(
      LEASE_MS,
      () => formats.updateOne({ _id, version }, lease),
      () => migration(db, report),
    )
    await formats.updateOne({ _id, version }, { $set: { version: version + 1, leaseUntil: new Date(0) } })
  }
}
