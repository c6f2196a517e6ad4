// Backups that make themselves, and what admins and metrics are told of them.
import type { FastifyInstance } from 'fastify'
import type { BackupStatus } from '../../../../schemas/backups.js'
import { coalesce } from '../../../platform/coalesce.js'
import { defineService } from '../../../platform/service.js'
import { type Caller, permit } from '../../access/caller.js'
import { refuseUnusableFolder } from './folder.js'
import { createScheduleRecord, type ScheduleRecord } from './schedule-record.js'
import { makeScheduledBackup } from './scheduled-run.js'

declare module 'fastify' {
  interface FastifyInstance {
    backups: ReturnType<typeof createBackups>
  }
}

const LOOK_EVERY_MS = 10_000

/** Nothing if a backup is due now. A success that lies ahead was noted by a wrong clock, and is not waited for. */
function nextDueAt(record: (ScheduleRecord & { now: Date }) | null, everyMs: number): Date | undefined {
  if (!record?.lastSuccess || record.lastSuccess.startedAt > record.now) return undefined
  const dueAt = new Date(record.lastSuccess.startedAt.getTime() + everyMs)
  return dueAt > record.now ? dueAt : undefined
}

/** Read at each scrape, so that every process gives the same. In an outage, the last reading stands. */
function publishMetrics(app: FastifyInstance, read: () => Promise<ScheduleRecord | null>): void {
  const { database, metrics, settings } = app
  let known: ScheduleRecord | null = null
  const refresh = coalesce(async () => {
    if (database.isOpen()) known = await database.promptly(read).catch(() => known)
  })
  const gauge = (name: string, help: string, value: () => number | undefined) =>
    metrics.gauge(name, help, () => refresh().then(() => value() ?? 0), 'max')

  gauge(
    'waypost_backup_last_success_timestamp_seconds',
    'When the last scheduled backup was made and read back, or 0',
    () => (known?.lastSuccess?.at.getTime() ?? 0) / 1000,
  )
  gauge('waypost_backup_bytes', 'The size of that backup', () => known?.lastSuccess?.bytes)
  gauge('waypost_backup_failures', 'Tries that have failed since then', () => known?.failuresInARow)
  metrics.gauge(
    'waypost_backup_interval_seconds',
    'BACKUP_EVERY, or 0 without BACKUP_DIR',
    () => (settings.backups?.everyMs ?? 0) / 1000,
    'max',
  )
}

function createBackups(app: FastifyInstance) {
  const schedule = app.settings.backups
  const { read, beginRun } = createScheduleRecord(app.database.db)
  publishMetrics(app, read)

  if (schedule) {
    refuseUnusableFolder(schedule.dir)
    // The job runs after every start, so it is the record that says whether a backup is due.
    app.jobs.everyOnOne('make-backups', Math.min(LOOK_EVERY_MS, schedule.everyMs / 4), async (signal) => {
      if (nextDueAt(await read(), schedule.everyMs)) return
      await makeScheduledBackup(app, schedule, await beginRun(), signal)
    })
  }

  return {
    async status(caller: Caller): Promise<BackupStatus> {
      permit(caller, 'admin')
      const record = await read()
      const { run, lastSuccess, lastFailure, failuresInARow = 0 } = record ?? {}
      return {
        schedule: schedule ? { everySeconds: schedule.everyMs / 1000, keep: schedule.keep } : null,
        running: Boolean(record && run && run.leaseUntil > record.now),
        nextAt: (schedule && nextDueAt(record, schedule.everyMs)?.toISOString()) ?? null,
        lastSuccess: lastSuccess
          ? {
              at: lastSuccess.at.toISOString(),
              machine: lastSuccess.machine,
              file: lastSuccess.file,
              bytes: lastSuccess.bytes,
              records: lastSuccess.records,
            }
          : null,
        lastFailure: lastFailure ? { ...lastFailure, at: lastFailure.at.toISOString() } : null,
        failuresInARow,
      }
    },
  }
}

export default defineService('backups', ['settings', 'database', 'jobs', 'metrics'], createBackups)
