// Small things that a redirect needs, kept in files for a start without the database.
import { pbkdf2, randomBytes } from 'node:crypto'
import { mkdir, readdir, readFile, rename, rm, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { promisify } from 'node:util'
import type { Static, TSchema } from '@sinclair/typebox'
import { Value } from '@sinclair/typebox/value'
import type { FastifyInstance } from 'fastify'
import type { Db } from 'mongodb'
import { decrypt, encrypt } from './cipher.js'
import { coalesce } from './coalesce.js'
import { defineService } from './service.js'

declare module 'fastify' {
  interface FastifyInstance {
    localCopies: Awaited<ReturnType<typeof createLocalCopies>>
  }
}

export interface LocalCopy<T> {
  /** What an earlier run saved last, if it is whole and of this database. */
  found: T | undefined
  /** Never fails: what the disk refuses is logged and tried again. */
  save(value: T): Promise<void>
}

/** As in MongoDB's own stored credentials, so a file is no easier way to guess the password. */
const KEY_ROUNDS = 15_000
const RETRY_MS = 10_000

/** Whoever can make this key can read the database anyway. It leaves out the hosts, which may change in an outage. */
function keyFor({ client, databaseName }: Db): Promise<Buffer> {
  const { username = '', password = '' } = client.options.credentials ?? {}
  const salt = JSON.stringify(['waypost local copies', databaseName, username])
  return promisify(pbkdf2)(password, salt, KEY_ROUNDS, 32, 'sha256')
}

async function createLocalCopies(app: FastifyInstance) {
  const folder = join(app.settings.dataDir, 'copies')
  const key = await keyFor(app.database.db)
  const writers: (() => Promise<void>)[] = []
  app.jobs.everyWithoutDatabase('save-local-copies', RETRY_MS, () =>
    Promise.all(writers.map((write) => write())),
  )

  async function read(name: string): Promise<unknown> {
    try {
      return JSON.parse(decrypt(key, await readFile(join(folder, name))).toString())
    } catch (error) {
      if (!(error instanceof Error && 'code' in error && error.code === 'ENOENT'))
        app.log.warn(
          `The local copy '${name}' is damaged, or was made with other credentials; it is not used`,
        )
      return undefined
    }
  }

  /** Workers share the folder, and each replaces a file whole. */
  async function replace(name: string, text: string): Promise<void> {
    await mkdir(folder, { recursive: true, mode: 0o700 })
    const draftPath = join(folder, `${name}.${randomBytes(6).toString('hex')}.draft`)
    try {
      await writeFile(draftPath, encrypt(key, text), { mode: 0o600, flush: true })
      await rename(draftPath, join(folder, name))
    } finally {
      await rm(draftPath, { force: true })
    }
  }

  /** A killed process can leave one, and a key in it must not outlive its day. A live writer tries again. */
  async function removeDrafts(): Promise<void> {
    for (const name of await readdir(folder))
      if (name.endsWith('.draft')) await rm(join(folder, name), { force: true })
  }
  await removeDrafts().catch(() => undefined)

  return {
    async open<Schema extends TSchema>(name: string, schema: Schema): Promise<LocalCopy<Static<Schema>>> {
      const value = await read(name)
      const found = Value.Check(schema, value) ? value : undefined
      let written: string | undefined = JSON.stringify(found)
      let wanted = written

      const write = coalesce(async () => {
        const text = wanted
        if (text === undefined || text === written) return
        try {
          await replace(name, text)
          written = text
        } catch (error) {
          app.log.error(
            { reason: String(error) },
            `Cannot save the local copy '${name}', which a start without the database needs`,
          )
        }
      })
      writers.push(write)

      return {
        found,
        save(latest) {
          wanted = JSON.stringify(latest)
          return write()
        },
      }
    },
  }
}

export default defineService('localCopies', ['settings', 'database', 'jobs'], createLocalCopies)
