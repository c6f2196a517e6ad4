// One scheduled backup: written, read back, named and noted. Only then do the oldest go.
import type { FastifyInstance } from 'fastify'
import { whileRenewing } from '../../../platform/mongo/clock.js'
import type { Settings } from '../../../platform/settings.js'
import { backupFiles } from './folder.js'
import { type BackupRun, RUN_LEASE_MS } from './schedule-record.js'
import { writeDraftInThread } from './thread.js'

type Schedule = NonNullable<Settings['backups']>

function explained(error: unknown, dir: string): string {
  const { code = '', message } = error as NodeJS.ErrnoException
  return ['ENOSPC', 'EDQUOT', 'EFBIG'].includes(code)
    ? `There is no room for another backup in ${dir} (${code}). Make room: old ones go only once a new one is whole`
    : message
}

export async function makeScheduledBackup(
  { database, log }: FastifyInstance,
  { dir, keep }: Schedule,
  run: BackupRun,
  stopping: AbortSignal,
): Promise<void> {
  const files = backupFiles(dir, run.series, run.startedAt)
  // A process that was cut off for a while may find that another has taken the job over.
  const ending = new AbortController()
  const signal = AbortSignal.any([stopping, ending.signal])
  const renew = async () => (await run.renew()) || ending.abort()

  async function writeAndName() {
    await files.prepare()
    const order = { url: database.url(), database: database.db.databaseName, path: files.draft }
    const draft = await writeDraftInThread(order, signal)
    await renew()
    signal.throwIfAborted()
    await files.giveFinalName()
    return { file: files.file, ...draft }
  }

  try {
    const made = await whileRenewing(RUN_LEASE_MS, renew, writeAndName)
    if (!(await run.succeed(made))) return
    log.info(made, 'A backup was made and read back')
  } catch (error) {
    // If this fails too, the next run removes it.
    await files.discardDraft().catch(() => undefined)
    if (signal.aborted) return void (await run.withdraw())
    const message = explained(error, dir)
    await run.fail(message)
    throw new Error(`The scheduled backup failed: ${message}`, { cause: error })
  }
  await files.removeOldest(keep)
}
