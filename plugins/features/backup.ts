import { createReadStream, createWriteStream } from 'node:fs'
import { rename, rm } from 'node:fs/promises'
import { pipeline } from 'node:stream/promises'
import { createGunzip, createGzip } from 'node:zlib'
import { BSON, type Db, type Document } from 'mongodb'
import { migrate } from '../platform/mongo/migrations.js'
import { StartupError } from '../platform/service.js'
import { migrations } from './migrations.js'
import { withoutFolds } from './visits/ledger.js'

/**
 * A backup is gzipped BSON documents: `{waypostBackup, format}`, then `{collection, documents}` for each
 * lot, then `{end}`. The collections left out hold only what is stale within minutes.
 */
const BACKUP_FORMAT = 1
const PASSING = ['format', 'changes', 'attempts', 'claims']
const LOT_BYTES = 2 ** 20
/** What a service that was only started has stored. */
const MADE_AT_START = [...PASSING, 'secrets', 'visit_ledger']
const EXACT = { promoteValues: false }

type Counts = Record<string, number>

const collectionsOf = async (db: Db, leftOut: string[]) =>
  (await db.listCollections({}, { nameOnly: true }).toArray())
    .map(({ name }) => name)
    .filter((name) => !leftOut.includes(name) && !name.startsWith('system.'))
    .sort()

export async function backUp(db: Db, path: string): Promise<Counts> {
  const counts: Counts = {}
  async function* frames(): AsyncGenerator<Uint8Array> {
    yield BSON.serialize({ waypostBackup: BACKUP_FORMAT, format: migrations.length })
    for (const collection of await collectionsOf(db, PASSING)) {
      let [documents, bytes]: [Document[], number] = [[], 0]
      counts[collection] = 0
      for await (const document of db.collection(collection).find({}, EXACT)) {
        counts[collection]++
        // The pause is this backup's own.
        if (collection === 'visit_ledger') delete document.pausedUntil
        documents.push(document)
        if ((bytes += BSON.calculateObjectSize(document)) < LOT_BYTES) continue
        yield BSON.serialize({ collection, documents })
        ;[documents, bytes] = [[], 0]
      }
      yield BSON.serialize({ collection, documents })
    }
    yield BSON.serialize({ end: true })
  }
  // An earlier backup of this name is replaced only by a whole one.
  const draft = `${path}.partial`
  try {
    await withoutFolds(db, () =>
      pipeline(frames, createGzip(), createWriteStream(draft, { mode: 0o600, flush: true })),
    )
    await rename(draft, path)
  } finally {
    await rm(draft, { force: true })
  }
  return counts
}

async function* framesOf(path: string): AsyncGenerator<Document> {
  const unzipped = createGunzip({ chunkSize: LOT_BYTES })
  const reading = pipeline(createReadStream(path), unzipped).catch(() => undefined)
  let held = Buffer.alloc(0)
  for await (const chunk of unzipped as AsyncIterable<Buffer>) {
    held = Buffer.concat([held, chunk])
    while (held.length >= 4) {
      const size = held.readInt32LE()
      if (size < 5 || size > 20 * LOT_BYTES) throw new Error('it holds something else')
      if (held.length < size) break
      yield BSON.deserialize(held.subarray(0, size), EXACT)
      held = held.subarray(size)
    }
  }
  await reading
}

/** Reads the whole file, so that a damaged one is refused before anything is written. */
async function formatOf(path: string): Promise<number> {
  let [first, last]: (Document | undefined)[] = []
  try {
    for await (last of framesOf(path)) first ??= last
    if (!first?.waypostBackup || !last?.end) throw new Error('it is incomplete')
  } catch (error) {
    throw new StartupError(
      `Cannot read ${path} as a Waypost backup: ${error instanceof Error ? error.message : String(error)}`,
    )
  }
  if (first.waypostBackup > BACKUP_FORMAT || first.format > migrations.length)
    throw new StartupError('This backup is from a newer release: upgrade first')
  return Number(first.format)
}

export async function restore(db: Db, path: string): Promise<Counts> {
  const format = await formatOf(path)
  for (const name of await collectionsOf(db, MADE_AT_START)) {
    if (await db.collection(name).findOne())
      throw new StartupError(`The database is not empty (it has ${name}): restore into a new one`)
  }
  await db.collection('format').deleteMany()
  await migrate(db, migrations.slice(0, format))
  const counts: Counts = {}
  for await (const frame of framesOf(path)) {
    const { collection, documents } = frame as { collection?: string; documents: Document[] }
    if (!collection) continue
    if (counts[collection] === undefined) await db.collection(collection).deleteMany()
    if (documents.length > 0) await db.collection(collection).insertMany(documents)
    counts[collection] = (counts[collection] ?? 0) + documents.length
  }
  await migrate(db, migrations)
  return counts
}
