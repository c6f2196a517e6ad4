import type { Db } from 'mongodb'
import { duplicatesIn } from '../../../platform/mongo/driver-errors.js'
import { migrate } from '../../../platform/mongo/migrations.js'
import { StartupError } from '../../../platform/service.js'
import { namesWhere } from '../collections.js'
import { migrations } from '../migrations/index.js'
import { collectionsOf } from './back-up.js'
import { settleConflict } from './conflicts.js'
import { type Counts, databaseFormatOf, lotsOf } from './file.js'
import { whileRestoring } from './occupancy.js'

/** What a service that was only started has stored. */
const MADE_AT_START = namesWhere(({ backup, madeAtStart }) => backup === 'skip' || madeAtStart)

export interface Restored {
  counts: Counts
  /** What is not as the file had it. */
  notes: string[]
}

async function refuseUnlessEmpty(db: Db): Promise<void> {
  for (const name of await collectionsOf(db, MADE_AT_START)) {
    if (await db.collection(name).findOne())
      throw new StartupError(`The database is not empty (it has ${name}): restore into a new one`)
  }
}

/** A domain that was added during the backup can be missing from it, while its links are there. */
async function addMissingDomains(db: Db): Promise<string[]> {
  const domains = db.collection<{ _id: string }>('domains')
  const known = await domains.distinct('_id')
  const hosts = await db.collection<{ domain: string }>('links').distinct('domain', { domain: { $gt: '' } })
  const missing = hosts.filter((host) => !known.includes(host))
  for (const _id of missing) await domains.insertOne({ _id })
  return missing.map((host) => `The domain ${host} was not in the backup, but has links there; it was added`)
}

async function fill(db: Db, path: string, format: number): Promise<Restored> {
  // Emptied rather than dropped, so that sharded collections stay sharded.
  for (const name of await collectionsOf(db, [
    'format',
    'instances',
    ...namesWhere(({ madeAtStart }) => madeAtStart),
  ]))
    await db.collection(name).deleteMany()
  await db.collection<{ _id: string }>('format').deleteMany({ _id: /^format/ })
  await migrate(db, migrations.slice(0, format))

  const counts: Counts = {}
  const notes: string[] = []
  for await (const { collection: name, documents } of lotsOf(path)) {
    const collection = db.collection(name)
    if (!(name in counts)) await collection.deleteMany()
    counts[name] = 0
    if (documents.length === 0) continue
    for (const index of await duplicatesIn(collection.insertMany(documents, { ordered: false })))
      notes.push(...(await settleConflict(collection, documents[index] ?? {})))
  }
  notes.push(...(await addMissingDomains(db)))
  for (const name of Object.keys(counts)) counts[name] = await db.collection(name).countDocuments()
  await migrate(db, migrations)
  return { counts, notes }
}

/** Fills an empty database from a backup, or starts over in one whose restore did not finish. */
export async function restore(db: Db, path: string): Promise<Restored> {
  const format = await databaseFormatOf(path)
  return whileRestoring(
    db,
    () => refuseUnlessEmpty(db),
    () => fill(db, path, format),
  )
}
