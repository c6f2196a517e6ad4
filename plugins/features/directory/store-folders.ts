// Where stores are kept. Each is built in a folder of its own and renamed when it is whole; the newest is in use.
import { spawn } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { accessSync, constants, existsSync, mkdirSync, readdirSync, renameSync, statSync } from 'node:fs'
import { rm, utimes } from 'node:fs/promises'
import { basename, dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { whileRenewing } from '../../platform/mongo/clock.js'
import { requireRoom } from './store.js'

const STORE = 'store-'
const DRAFT = 'draft-'
/** A draft that has not been touched for this long was left by a process that has ended. */
const ABANDONED_MS = 8000
const CHECK_PROGRAM = fileURLToPath(new URL('./check-store.js', import.meta.url))
const CHECK_TIMEOUT_MS = 600_000
/** A check that is ended like this says nothing about the file. */
const INTERRUPTIONS = ['SIGINT', 'SIGTERM', 'SIGHUP']

const randomName = () => randomBytes(4).toString('hex')
const idleMs = (path: string) => Date.now() - (statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0)
const unwrittenMs = (folder: string) => Math.min(idleMs(folder), idleMs(join(folder, 'data.mdb')))

export const removeFolder = (folder: string): Promise<void> => rm(folder, { recursive: true, force: true })

function foldersIn(parent: string, prefix = ''): string[] {
  const names = existsSync(parent) ? readdirSync(parent) : []
  return names
    .filter((name) => name.startsWith(prefix))
    .sort()
    .map((name) => join(parent, name))
}

/** Throws if it cannot be told. */
export async function isWholeStore(folder: string, signal: AbortSignal): Promise<boolean> {
  for (const path of [folder, ...foldersIn(folder)]) accessSync(path, constants.R_OK | constants.W_OK)
  const check = spawn(process.execPath, [CHECK_PROGRAM, folder], {
    stdio: 'ignore',
    env: { ...process.env, NODE_OPTIONS: '' },
    signal,
    timeout: CHECK_TIMEOUT_MS,
    killSignal: 'SIGKILL',
  })
  await once(check, 'exit')
  if (INTERRUPTIONS.includes(check.signalCode ?? '')) throw new Error('its check was interrupted')
  return check.exitCode === 0
}

/** Services that share a `DATA_DIR` keep apart by their databases' names. */
export function storeFoldersOf(dataDir: string, databaseName: string) {
  const root = join(dataDir, 'directory', encodeURIComponent(databaseName))
  const newest = (): string | undefined => foldersIn(root, STORE).at(-1)

  return {
    root,
    newest,

    isBeingBuilt: (): boolean => foldersIn(root, DRAFT).some((draft) => idleMs(draft) < ABANDONED_MS),

    /** Gives `build` an empty folder, and then makes that the newest store. */
    async addStore(build: (folder: string) => Promise<void>): Promise<void> {
      mkdirSync(root, { recursive: true, mode: 0o700 })
      requireRoom(root)
      const draft = join(root, DRAFT + randomName())
      mkdirSync(draft)
      try {
        const touch = () => utimes(draft, new Date(), new Date())
        await whileRenewing(ABANDONED_MS, touch, () => build(draft))
        const last = Number.parseInt(basename(newest() ?? '').slice(STORE.length)) || 0
        renameSync(draft, join(root, `${STORE}${String(last + 1).padStart(12, '0')}-${randomName()}`))
      } finally {
        await removeFolder(draft)
      }
    },

    /** Removes older stores, abandoned drafts, and other databases' stores that nobody has written for so long. */
    async removeLeftovers(maxAgeMs: number): Promise<void> {
      const ofOtherDatabases = foldersIn(dirname(root))
        .filter((folder) => folder !== root && statSync(folder).isDirectory())
        .flatMap((folder) => foldersIn(folder))
      const leftovers = [
        ...foldersIn(root, STORE).slice(0, -1),
        ...foldersIn(root, DRAFT).filter((draft) => idleMs(draft) >= ABANDONED_MS),
        ...ofOtherDatabases.filter((folder) => unwrittenMs(folder) > maxAgeMs),
      ]
      for (const folder of leftovers) await removeFolder(folder)
    },
  }
}
