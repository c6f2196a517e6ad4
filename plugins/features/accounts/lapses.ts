// Ends the group roles of users for whom no provider vouches any more, and warns of keys that will stop. A key needs no
// job to stop: it is judged at each use.
import type { FastifyInstance } from 'fastify'
import type { ObjectId } from 'mongodb'
import { DAY_MS, HOUR_MS, WEEK_MS } from '../../platform/durations.js'
import { withLocks } from '../../platform/mongo/locks.js'
import { defineService } from '../../platform/service.js'
import { keysLapseAt, stateOf } from './lifetimes.js'
import { createAddressees } from './addressees.js'
import { accountCollections, type KeyRecord, type UserRecord } from './repository.js'

declare module 'fastify' {
  interface FastifyInstance {
    lapses: ReturnType<typeof createLapses>
  }
}

declare module '../../platform/events.js' {
  interface Events {
    /** A key stops working within a week. Told once for each key and time, or again after a crash. */
    'key.stopping': {
      keyId: string
      name: string
      stopsAt: Date
      cause: 'expiry' | 'lapse'
      userIds: string[]
    }
  }
}

const LAPSE_EVERY_MS = 60_000
const WARN_EVERY_MS = HOUR_MS

function createLapses(app: FastifyInstance) {
  const { settings } = app
  const { db } = app.database
  const { keys, users } = accountCollections(db)
  const lapseMs = settings.providerLapseDays * DAY_MS
  /** With a short period, a week's notice would follow every sign-in. */
  const lapseNoticeMs = Math.min(WEEK_MS, lapseMs / 2)

  async function lapseOverdue(signal?: AbortSignal): Promise<void> {
    const overdue = { lapsed: { $exists: false }, vouchedAt: { $lte: new Date(Date.now() - lapseMs) } }
    for await (const user of users.find(overdue, { batchSize: 100 })) {
      if (signal?.aborted) return
      await app.identities.lapse(user)
    }
  }

  /** Whichever stop comes first, if it is near enough to warn of. */
  function nearStopOf({ expiresAt }: KeyRecord, holder: UserRecord | undefined) {
    const lapsesAt = holder && keysLapseAt(settings, holder)
    const isWithin = (time: Date, ms: number) => time.getTime() - Date.now() <= ms
    if (lapsesAt && !(expiresAt && expiresAt <= lapsesAt) && isWithin(lapsesAt, lapseNoticeMs))
      return { stopsAt: lapsesAt, cause: 'lapse' as const }
    return expiresAt && isWithin(expiresAt, WEEK_MS)
      ? { stopsAt: expiresAt, cause: 'expiry' as const }
      : undefined
  }

  /** Admins stand in for a workspace that has no owner left. */
  async function whoAnswersFor({ userId, workspace }: KeyRecord): Promise<ObjectId[]> {
    if (userId) return [userId]
    const $in = workspace ? await app.access.ownersOf(workspace) : []
    const owners = await users.distinct('_id', { _id: { $in }, disabled: false })
    return owners.length > 0 ? owners : createAddressees(app.database.db).adminIds()
  }

  async function warnOf(key: KeyRecord): Promise<void> {
    const holder = (key.userId && (await users.findOne({ _id: key.userId }))) ?? undefined
    const stop = stateOf(settings, key, holder) === 'active' && nearStopOf(key, holder)
    if (!stop || stop.stopsAt.getTime() === key.warnedOf?.getTime()) return
    const userIds = (await whoAnswersFor(key)).map(String)
    await app.events.emit('key.stopping', { keyId: key._id.toHexString(), name: key.name, ...stop, userIds })
    await keys.updateOne({ _id: key._id }, { $set: { warnedOf: stop.stopsAt } })
  }

  async function* keysNearTheirStop(): AsyncGenerator<KeyRecord> {
    const now = Date.now()
    yield* keys.find({ expiresAt: { $gt: new Date(now), $lte: new Date(now + WEEK_MS) } })
    const vouchedAt = { $gt: new Date(now - lapseMs), $lte: new Date(now - lapseMs + lapseNoticeMs) }
    for await (const { _id } of users.find({ vouchedAt }, { projection: { _id: 1 } }))
      yield* keys.find({ userId: _id })
  }

  const warn = (signal?: AbortSignal): Promise<void> =>
    withLocks(db, ['warning of keys'], async () => {
      for await (const key of keysNearTheirStop()) {
        if (signal?.aborted) return
        await warnOf(key)
      }
    })

  app.jobs.everyOnOne('lapse-users', LAPSE_EVERY_MS, lapseOverdue)
  app.jobs.everyOnOne('warn-of-stopping-keys', WARN_EVERY_MS, warn)

  return { lapseOverdue, warn }
}

export default defineService(
  'lapses',
  ['settings', 'database', 'events', 'jobs', 'access', 'identities'],
  createLapses,
)
