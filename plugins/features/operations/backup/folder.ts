// The files that one schedule keeps in BACKUP_DIR. Their names carry its series, and no other file is ever touched.
import { accessSync, constants, existsSync, statSync } from 'node:fs'
import { mkdir, open, readdir, rename, rm } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { badSetting } from '../../../platform/settings.js'

const nearestExisting = (path: string): string => (existsSync(path) ? path : nearestExisting(dirname(path)))

/** Writes nothing, so a full disk does not keep the service from starting. */
export function refuseUnusableFolder(dir: string): void {
  const folder = nearestExisting(dir)
  if (!statSync(folder).isDirectory())
    throw badSetting('BACKUP_DIR', `must name a folder, but ${folder} is a file`)
  try {
    accessSync(folder, constants.W_OK | constants.X_OK | (folder === dir ? constants.R_OK : 0))
  } catch {
    throw badSetting(
      'BACKUP_DIR',
      `must name a folder that this user can read and write: change the rights of ${folder}, or name another`,
    )
  }
}

/** So that a power cut cannot keep the removal of an old backup and lose the name of the new one. */
async function syncNames(dir: string): Promise<void> {
  const CANNOT_SYNC_FOLDERS = ['EINVAL', 'ENOTSUP', 'EPERM', 'EISDIR']
  try {
    const folder = await open(dir)
    await folder.sync().finally(() => folder.close())
  } catch (error) {
    if (!CANNOT_SYNC_FOLDERS.includes((error as NodeJS.ErrnoException).code ?? '')) throw error
  }
}

export function backupFiles(dir: string, series: string, startedAt: Date) {
  const name = `waypost-${startedAt.toISOString().replace(/[-:.]/g, '')}-${series}.backup`
  const anyName = `waypost-\\d{8}T\\d{9}Z-${series}\\.backup`
  const file = join(dir, name)
  const draft = join(dir, `.${name}.partial`)

  /** Oldest first. */
  const namesLike = async (pattern: string) =>
    (await readdir(dir, { withFileTypes: true }))
      .filter((entry) => entry.isFile() && new RegExp(`^${pattern}$`).test(entry.name))
      .map((entry) => entry.name)
      .sort()

  async function remove(names: string[]): Promise<void> {
    for (const unwanted of names) await rm(join(dir, unwanted), { force: true })
  }

  return {
    file,
    draft,

    /** Makes the folder, and removes what a killed backup has left in it. */
    async prepare(): Promise<void> {
      refuseUnusableFolder(dir)
      await mkdir(dir, { recursive: true, mode: 0o700 })
      await remove(await namesLike(`\\.${anyName}\\.partial`))
    },

    async giveFinalName(): Promise<void> {
      await rename(draft, file)
      await syncNames(dir)
    },

    discardDraft: (): Promise<void> => rm(draft, { force: true }),

    /** The new one stays whatever its name says, since a clock may have been set back. */
    async removeOldest(keep: number): Promise<void> {
      const others = (await namesLike(anyName)).filter((other) => other !== name)
      await remove(others.reverse().slice(keep - 1))
    },
  }
}
