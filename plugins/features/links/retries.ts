// Remembers which links a request was to make, so that sending it again makes none of them twice. The ids are stored
// before the links, so this holds after a kill too.
import { createHmac, hash } from 'node:crypto'
import type { Db, ObjectId } from 'mongodb'
import { withLocks } from '../../platform/mongo/locks.js'
import { isSame } from '../../platform/same.js'
import { collect, giveWay } from '../../platform/slices.js'
import { HttpError } from '../../platform/status-pages/errors.js'
import { type Caller, senderOf } from '../access/caller.js'
import type { LinkRecord } from './record.js'
import { storedLinks } from './repository.js'

interface RetryRecord {
  _id: string
  /** Keyed with the request's key, which is not stored, since the request may hold a password. */
  fingerprint: string
  /** By the position of each input. */
  ids?: Record<string, ObjectId>
  made?: number[]
  /** It is forgotten a day after this. */
  at: Date
}

interface Request {
  caller: Caller
  owner: ObjectId
  key: string
  inputs: unknown[]
}

export interface Attempt {
  /** Throws if that link has been deleted or moved since. */
  madeBefore(index: number): LinkRecord | undefined
  noteTrying(drafts: Map<number, LinkRecord>): Promise<unknown>
  noteMade(indexes: number[]): Promise<unknown>
}

async function fingerprintOf({ owner, key, inputs }: Request): Promise<string> {
  const hmac = createHmac('sha256', key).update(owner.id)
  for (const input of inputs) {
    await giveWay()
    hmac.update(`${JSON.stringify(input)}\n`)
  }
  return hmac.digest('base64url')
}

/** A link as it was at first, from a new draft of the same input. It says nothing of what has happened since. */
export function asFirstMade(made: LinkRecord, draft: LinkRecord): LinkRecord {
  const { _id, createdBy, createdAt } = made
  const { code, domain } = made.first ?? made
  return { ...draft, _id, code, domain, createdBy, createdAt, updatedAt: createdAt }
}

export function createRetries(db: Db) {
  const retries = db.collection<RetryRecord>('retries')

  async function attemptOf(_id: string, request: Request): Promise<Attempt> {
    const fingerprint = await fingerprintOf(request)
    const update = { $setOnInsert: { fingerprint, at: new Date() } }
    const before = await retries.findOneAndUpdate({ _id }, update, { upsert: true })
    if (before && before.fingerprint !== fingerprint)
      throw new HttpError(422, 'idempotency-key-reused', 'This Idempotency-Key was used for another request')
    const { ids = {}, made = [] } = before ?? {}
    const found = before ? await collect(storedLinks(db).find({ _id: { $in: Object.values(ids) } })) : []
    const byId = new Map(found.map((link) => [link._id.toHexString(), link]))
    return {
      madeBefore(index) {
        const link = byId.get(String(ids[index]))
        if (link && !link.trash && isSame(link.owner, request.owner)) return link
        if (!link && !made.includes(index)) return undefined
        throw new HttpError(410, 'gone', 'This link was made, and has been deleted or moved since').because(
          'no-such-link',
        )
      },
      noteTrying: (drafts) =>
        retries.updateOne(
          { _id },
          { $set: Object.fromEntries([...drafts].map(([index, link]) => [`ids.${index}`, link._id])) },
        ),
      noteMade: (indexes) => retries.updateOne({ _id }, { $addToSet: { made: { $each: indexes } } }),
    }
  }

  /** Requests with one key take turns, so a repeat waits for the first to end. */
  return function onceFor<T>(request: Request, work: (attempt: Attempt) => Promise<T>): Promise<T> {
    const _id = hash('sha256', `${senderOf(request.caller)} ${request.key}`, 'base64url')
    return withLocks(db, [`retry ${_id}`], async () => work(await attemptOf(_id, request)))
  }
}
