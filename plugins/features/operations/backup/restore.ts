import type { Db } from 'mongodb'
import { duplicatesIn } from '../../../platform/mongo/driver-errors.js'
import { migrate } from '../../../platform/mongo/migrations.js'
import { StartupError } from '../../../platform/service.js'
import { namesWhere } from '../collections.js'
import { migrations } from '../migrations/index.js'
import { collectionsOf } from './back-up.js'
import { type Settled, settleConflict } from './conflicts.js'
import { type Counts, lotsOf, readBack } from './file.js'
import { mend } from './mending/index.js'
import { whileRestoring } from './occupancy.js'

/** What a service that was only started has stored. */
const MADE_AT_START = namesWhere(({ backup, madeAtStart }) => backup === 'skip' || madeAtStart)

const FORMAT_WITH_TRASH = 2

export interface Restored {
  counts: Counts
  /** What is not as the file had it. */
  notes: string[]
}

type Report = (progress: string) => void

async function refuseUnlessEmpty(db: Db): Promise<void> {
  for (const name of await collectionsOf(db, MADE_AT_START)) {
    if (await db.collection(name).findOne())
      throw new StartupError(`The database is not empty (it has ${name}): restore into a new one`)
  }
}

async function fill(db: Db, path: string, format: number, report?: Report): Promise<Restored> {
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
  const settled: Settled = { notes: [], displaced: format >= FORMAT_WITH_TRASH ? [] : undefined }
  for await (const { collection: name, documents } of lotsOf(path)) {
    const collection = db.collection(name)
    if (!(name in counts)) await collection.deleteMany()
    counts[name] = 0
    if (documents.length === 0) continue
    for (const index of await duplicatesIn(collection.insertMany(documents, { ordered: false })))
      await settleConflict(collection, documents[index] ?? {}, settled)
  }
  const notes = [...settled.notes, ...(await mend(db, settled.displaced ?? []))]
  for (const name of Object.keys(counts)) counts[name] = await db.collection(name).countDocuments()
  await migrate(db, migrations, report)
  return { counts, notes }
}

/**
 * Fills an empty database from a backup, or starts over in one whose restore did not finish. `report` hears what the
 * migration of an older backup says.
 */
export async function restore(db: Db, path: string, report?: Report): Promise<Restored> {
  // First, so that a damaged file is refused before anything is written.
  const { format } = await readBack(path)
  return whileRestoring(
    db,
    () => refuseUnlessEmpty(db),
    () => fill(db, path, format, report),
  )
}
