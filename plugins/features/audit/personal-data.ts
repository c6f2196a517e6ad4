// What the log holds of one user, and taking a deleted one out of it.
import type { Db, Filter, ObjectId } from 'mongodb'
import { DELETED_USER } from '../../../schemas/deleted-user.js'
import type { Changes } from '../../../schemas/history.js'
import { lotsOf, updateInLots } from '../../platform/mongo/in-lots.js'
import { namelessActor, namesActor } from './actors.js'
import { entryCollection, type EntryRecord, hidingValues } from './records.js'

/** An email was a user's up to this time. Afterwards it may be someone else's. */
export interface HeldEmail {
  email: string
  since?: Date
  until: Date
}

const NAMING_FIELDS = new Set(['userName', 'email', 'name', 'passkey'])
const BY_ACTOR = { 'actor.id': 1, _id: 1 }
const OLDEST_FIRST = { sort: { _id: 1 }, batchSize: 60 } as const

/** Only its holder makes a personal key, whose entries are in no workspace. */
export const isAbout = (user: ObjectId, entry: EntryRecord): boolean =>
  entry.user
    ? entry.user.equals(user)
    : entry.actor?.id === user.toHexString() &&
      (entry.type === 'session' || (entry.type === 'key' && entry.workspaces.length === 0))

const textsIn = (change: Changes[string] | undefined): string[] =>
  (change && 'to' in change ? [change.from, change.to] : []).filter((value) => typeof value === 'string')

function rewriteOf({ _id, type, changes, failures }: EntryRecord) {
  const $set = {
    name: type === 'key' ? '' : DELETED_USER,
    changes: hidingValues(changes, (field) => NAMING_FIELDS.has(field)),
    isNameless: true as const,
    ...(failures && { 'failures.network': null }),
  }
  return { updateOne: { filter: { _id }, update: { $set } } }
}

export function createEntriesOfUsers(db: Db) {
  const entries = entryCollection(db)

  async function eraseSubject(filter: Filter<EntryRecord>, signal: AbortSignal): Promise<void> {
    const cursor = entries.find({ ...filter, isNameless: { $exists: false } }, { batchSize: 500 })
    for await (const lot of lotsOf(cursor, signal))
      await entries.bulkWrite(lot.map(rewriteOf), { ordered: false })
  }

  return {
    eachBy: (user: ObjectId): AsyncIterable<EntryRecord> =>
      entries.find({ 'actor.id': user.toHexString() }, OLDEST_FIRST),

    /** What others did to the user. */
    eachAbout: (user: ObjectId): AsyncIterable<EntryRecord> =>
      entries.find({ user, 'actor.id': { $ne: user.toHexString() } }, OLDEST_FIRST),

    /** The names and emails that the account has had. `deletedAt` ends the last email. */
    async pastOf(user: ObjectId, deletedAt: Date): Promise<{ names: string[]; emails: HeldEmail[] }> {
      const names = new Set<string>()
      const starts = new Map<string, Date>()
      const ends = new Map<string, Date>()
      const filter = { user, type: 'user', isNameless: { $exists: false } } as const
      for await (const entry of entries.find(filter, OLDEST_FIRST)) {
        const { userName, email } = JSON.parse(entry.changes) as Changes
        for (const name of [entry.name, ...textsIn(userName)]) names.add(name)
        if (!email || !('to' in email)) continue
        if (typeof email.from === 'string') ends.set(email.from, entry.at)
        if (typeof email.to !== 'string') continue
        starts.set(email.to, starts.get(email.to) ?? entry.at)
        ends.set(email.to, deletedAt)
      }
      return {
        names: [...names],
        emails: [...ends].map(([email, until]) => ({ email, since: starts.get(email), until })),
      }
    },

    /** Makes the entries that have nothing but one of these names the user's. */
    async tieByName(user: ObjectId, names: string[], until: Date): Promise<void> {
      await entries.updateMany(
        {
          type: { $in: ['user', 'member', 'reset'] },
          name: { $in: names },
          user: { $exists: false },
          at: { $lte: until },
        },
        { $set: { user } },
      )
    },

    async eraseInvitee({ email, since = new Date(0), until }: HeldEmail): Promise<void> {
      await entries.updateMany(
        { type: 'invitation', name: email, at: { $gte: since, $lte: until } },
        { $set: { name: DELETED_USER } },
      )
    },

    async erase(user: ObjectId, signal: AbortSignal): Promise<void> {
      await eraseSubject({ user }, signal)
      await eraseSubject(
        {
          'actor.id': user.toHexString(),
          user: { $exists: false },
          $or: [{ type: 'session' }, { type: 'key', workspaces: { $size: 0 } }],
        },
        signal,
      )
      const nameless = [{ $set: { actor: namelessActor('$actor') } }]
      await updateInLots(entries, namesActor('actor', user), nameless, { signal, hint: BY_ACTOR })
    },
  }
}
