import { randomBytes } from 'node:crypto'
import { mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { MongoClient } from 'mongodb'
import { startEmbedded } from '../../dist/plugins/platform/mongo/embedded.js'

/** A folder that goes when the process ends. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'waypost-'))
  folders.push(folder)
  return folder
}
const folders = []
process.on('exit', () =>
  folders.forEach((folder) => rmSync(folder, { recursive: true, force: true, maxRetries: 5 })),
)

/** The server that TEST_MONGODB_URL names, else a new one. */
export async function startMongod() {
  if (process.env.TEST_MONGODB_URL) return { url: process.env.TEST_MONGODB_URL, stop: async () => {} }
  return startEmbedded({ dataDir: scratchFolder(), mongodPath: process.env.MONGOD_PATH, warn: console.error })
}

/** The embedded `mongod` of a service that runs in `cwd`. */
export function embeddedPid(cwd) {
  const pid = Number(readFileSync(join(cwd, 'data/db/mongod.lock')))
  // An empty lock file reads as 0, which never counts as running, and signals the whole process group.
  if (!(pid > 1)) throw new Error('mongod.lock names no process')
  return pid
}

let shared

/** An empty database for one test. Teardowns run in reverse, so it outlives what the test starts later. */
export async function freshDatabase(t) {
  const server = await (shared ??= startMongod())
  const name = `test_${randomBytes(6).toString('hex')}`
  const url = server.url.replace(/^(\w+:\/\/[^/]+)\/?[^?]*/, `$1/${name}`)
  const client = await MongoClient.connect(url)
  t.teardown(async () => {
    await client.db().dropDatabase()
    await client.close()
  })
  return { url, db: client.db(), client }
}
