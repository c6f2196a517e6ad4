import { createWriteStream } from 'node:fs'
import { rename, rm } from 'node:fs/promises'
import type { Readable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import { endProgress, print, showProgress } from './output.js'

/** Writes a download to a private file, or with no name or `-` to standard output. */
export async function saveReply(reply: Readable, path: string | undefined, json?: boolean): Promise<void> {
  if (!path || path === '-') return pipeline(reply, process.stdout)
  // An earlier file of this name is replaced only by a whole one.
  const draft = `${path}.partial`
  let bytes = 0
  try {
    const writing = pipeline(reply, createWriteStream(draft, { mode: 0o600 }))
    reply.on('data', (chunk: Buffer) => showProgress('Bytes received:', (bytes += chunk.length)))
    await writing
    await rename(draft, path)
  } finally {
    endProgress()
    await rm(draft, { force: true })
  }
  print({ json }, { file: path, bytes }, `Wrote ${path}`)
}
