// A backup is gzipped BSON documents: `{waypostBackup, format}`, then `{collection, documents}` for each
// lot, then `{end}`. `waypostBackup` is the file's format, and `format` that of the database in it.
import { randomBytes } from 'node:crypto'
import { createReadStream, createWriteStream, rmSync } from 'node:fs'
import { rename } from 'node:fs/promises'
import { basename } from 'node:path'
import type { Writable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import { createGunzip, createGzip } from 'node:zlib'
import { BSON, type Document } from 'mongodb'
import { StartupError } from '../../../platform/service.js'
import { migrations } from '../migrations/index.js'

/** Format 2 may hold batches of visits that name the fold they must go into. */
const BACKUP_FORMAT = 2
const LOT_BYTES = 2 ** 20
/** Numbers keep their BSON types. */
export const EXACT = { promoteValues: false }

export type Counts = Record<string, number>
export type Contents = AsyncIterable<[collection: string, documents: AsyncIterable<Document> | Document[]]>

/** The path of a file, or a stream. */
export type Target = string | Writable

export async function writeBackup(target: Target, contents: Contents): Promise<Counts> {
  const counts: Counts = {}
  async function* frames(): AsyncGenerator<Uint8Array> {
    yield BSON.serialize({ waypostBackup: BACKUP_FORMAT, format: migrations.length })
    for await (const [collection, all] of contents) {
      let documents: Document[] = []
      let bytes = 0
      counts[collection] = 0
      for await (const document of all) {
        counts[collection]++
        documents.push(document)
        if ((bytes += BSON.calculateObjectSize(document)) < LOT_BYTES) continue
        yield BSON.serialize({ collection, documents })
        documents = []
        bytes = 0
      }
      yield BSON.serialize({ collection, documents })
    }
    yield BSON.serialize({ end: true })
  }
  if (typeof target === 'string') await writeWhole(target, frames())
  else await pipeline(frames, createGzip(), target)
  return counts
}

/** An earlier backup of this name is replaced only by a whole one, also when two are made at once. */
async function writeWhole(path: string, frames: AsyncIterable<Uint8Array>): Promise<void> {
  const draft = `${path}.${randomBytes(4).toString('hex')}.partial`
  const discard = () => rmSync(draft, { force: true })
  process.once('exit', discard)
  try {
    await pipeline(frames, createGzip(), createWriteStream(draft, { mode: 0o600, flush: true }))
    await rename(draft, path)
  } finally {
    process.off('exit', discard)
    discard()
  }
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

export async function* lotsOf(path: string): AsyncGenerator<{ collection: string; documents: Document[] }> {
  for await (const frame of framesOf(path)) {
    const { collection, documents } = frame as { collection?: string; documents: Document[] }
    if (collection) yield { collection, documents }
  }
}

/** Reads the whole file, and refuses one that is damaged or too new. `format` is that of the database in it. */
export async function readBack(
  path: string,
  signal?: AbortSignal,
): Promise<{ format: number; counts: Counts }> {
  const counts: Counts = {}
  let first: Document | undefined
  let last: Document | undefined
  try {
    for await (last of framesOf(path)) {
      signal?.throwIfAborted()
      first ??= last
      const { collection, documents } = last as { collection?: string; documents: Document[] }
      if (collection) counts[collection] = (counts[collection] ?? 0) + documents.length
    }
    if (!first?.waypostBackup || !last?.end) throw new Error('it is incomplete')
  } catch (error) {
    throw new StartupError(
      `Cannot read ${basename(path)} as a Waypost backup: ${error instanceof Error ? error.message : String(error)}`,
    )
  }
  if (first.waypostBackup > BACKUP_FORMAT || first.format > migrations.length)
    throw new StartupError('This backup is from a newer release: upgrade first')
  return { format: Number(first.format), counts }
}
