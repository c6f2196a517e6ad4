// Where an account is signed in. A token holds without its record, which only shows it and lets it be ended.
import Bowser from 'bowser'
import type { FastifyInstance } from 'fastify'
import { LRUCache } from 'lru-cache'
import { ObjectId } from 'mongodb'
import type { Page, PageQuery } from '../../../schemas/primitives.js'
import type { ListedSession } from '../../../schemas/sign-in.js'
import { DAY_MS } from '../../platform/durations.js'
import { pageById } from '../../platform/mongo/page-by-id.js'
import { defineService } from '../../platform/service.js'
import { NotFoundError } from '../../platform/status-pages/errors.js'
import type { Caller } from '../access/caller.js'
import { accountCollections, type SessionRecord, type UserRecord } from './repository.js'
import { requireMatched, unlessSignedOut } from './still-signed-in.js'
import { loadSignedInUser } from './user-lookup.js'

declare module 'fastify' {
  interface FastifyInstance {
    sessionList: ReturnType<typeof createSessionList>
  }
}

/** How exact `lastUsedAt` is. */
const NOTED_EVERY_MS = 60_000
/** The database forgets a sign-out by its own clock, which must not bring the token back. */
const SIGN_OUT_MARGIN_MS = DAY_MS

type Token = NonNullable<Caller['session']>

/** A browser and its system, or the first word of another program. */
function browserOf(userAgent = ''): string | undefined {
  const text = userAgent.slice(0, 512)
  if (!text) return undefined
  const { browser, os } = Bowser.parse(text)
  if (!browser.name || !os.name) return /^[\w.-]{1,40}/.exec(text)?.[0]
  return `${browser.name.slice(0, 40)}, ${os.name}`
}

const show = (record: SessionRecord, currentToken?: string): ListedSession => ({
  id: record._id.toHexString(),
  createdAt: record.createdAt.toISOString(),
  lastUsedAt: record.lastUsedAt.toISOString(),
  browser: record.browser ?? null,
  current: record.token === currentToken,
})

function createSessionList(app: FastifyInstance) {
  const { users, sessions, endedSessions } = accountCollections(app.database.db)
  const noted = new LRUCache<string, true>({ max: 10_000, ttl: NOTED_EVERY_MS })

  /** Also lists a token that has no record yet, such as one from before an upgrade. */
  async function noteUse(userId: ObjectId, epoch: number, { id, expiresAt }: Token, userAgent?: string) {
    const now = new Date()
    await sessions.updateOne(
      { token: id },
      {
        $setOnInsert: { userId, epoch, expiresAt, createdAt: now },
        $set: { lastUsedAt: now, browser: browserOf(userAgent) },
      },
      { upsert: true },
    )
  }

  const liveOf = ({ _id, epoch, keptSession = '' }: UserRecord) => ({
    userId: _id,
    ended: { $exists: false },
    expiresAt: { $gt: new Date() },
    $or: [{ epoch }, { token: keptSession }],
  })

  const ownAccount = (caller: Caller) =>
    loadSignedInUser(app.database.db, caller, "see or end its account's sessions")

  async function endToken({ id, expiresAt }: Token): Promise<void> {
    const $set = { expiresAt: new Date(expiresAt.getTime() + SIGN_OUT_MARGIN_MS) }
    await endedSessions.updateOne({ _id: id }, { $set }, { upsert: true })
    // The record stays, so that a request which is still under way cannot list it anew.
    await sessions.updateOne({ token: id }, { $set: { ended: true } })
  }

  const ending = ({ _id, userName }: UserRecord) =>
    ({ type: 'session', action: 'deleted', name: userName, user: _id }) as const

  return {
    add: noteUse,
    endToken,

    /** No request waits for this, or fails with it. */
    noteUse(...[userId, epoch, token, userAgent]: Parameters<typeof noteUse>): void {
      if (noted.has(token.id)) return
      noted.set(token.id, true)
      noteUse(userId, epoch, token, userAgent).catch(() => noted.delete(token.id))
    },

    async list(caller: Caller, query: PageQuery): Promise<Page<ListedSession>> {
      const filter = liveOf(await ownAccount(caller))
      return pageById(sessions, filter, query, (record) => show(record, caller.session?.id))
    },

    async end(caller: Caller, id: string): Promise<void> {
      const user = await ownAccount(caller)
      const record = await sessions.findOne({ _id: new ObjectId(id), ...liveOf(user) })
      if (!record) throw new NotFoundError('You have no such session')
      await app.audit.recordAround(caller, ending(user), () =>
        endToken({ id: record.token, expiresAt: record.expiresAt }),
      )
    },

    async endOthers(caller: Caller): Promise<void> {
      const user = await ownAccount(caller)
      const update = { $set: { keptSession: caller.session?.id }, $inc: { epoch: 1 } }
      await app.audit.recordAround(caller, ending(user), () =>
        users.updateOne(unlessSignedOut(caller, user._id), update).then(requireMatched),
      )
    },

    /** Also those that have ended, which are kept until their token would have expired. */
    async *dataOf(userId: ObjectId) {
      const user = await users.findOne({ _id: userId })
      const live = new Set(user ? await sessions.distinct('token', liveOf(user)) : [])
      for await (const record of sessions.find({ userId })) {
        const { current, ...session } = show(record)
        yield { ...session, ended: !live.has(record.token) }
      }
    },

    async forget(userId: ObjectId): Promise<void> {
      await sessions.deleteMany({ userId })
    },
  }
}

export default defineService('sessionList', ['database', 'audit'], createSessionList)
