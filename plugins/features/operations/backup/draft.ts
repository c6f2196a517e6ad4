import { open, stat } from 'node:fs/promises'
import { addAbortSignal } from 'node:stream'
import { isDeepStrictEqual } from 'node:util'
import type { Db } from 'mongodb'
import { backUp } from './back-up.js'
import { readBack } from './file.js'

export interface Draft {
  bytes: number
  records: number
}

/** Writes a backup to a new private file, and reads all of it back. The caller names or removes the file. */
export async function writeCheckedDraft(db: Db, path: string, signal: AbortSignal): Promise<Draft> {
  const stream = (await open(path, 'wx', 0o600)).createWriteStream({ flush: true })
  // An abort may come before anything is piped into it. The pipe then fails by itself.
  addAbortSignal(signal, stream).on('error', () => undefined)
  const written = await backUp(db, stream).finally(() => stream.destroy())
  const { counts } = await readBack(path, signal)
  if (!isDeepStrictEqual(counts, written))
    throw new Error('The file does not hold the records that were written to it')
  return {
    bytes: (await stat(path)).size,
    records: Object.values(counts).reduce((sum, count) => sum + count, 0),
  }
}
