// Entries used to have only the name of the user whom they describe. This works out who that was, by going back
// through the log from the accounts as they are. Users who were deleted are left for the service to erase, since
// later steps still read their names.
import { type Db, ObjectId } from 'mongodb'
import type { Progress } from '../step.js'

interface Entry {
  _id: ObjectId
  at: Date
  type: string
  action: string
  name: string
  actor: { id: string; userName: string } | null
  changes: string
  user?: ObjectId
}

type Changes = Partial<Record<'userName' | 'email', { from?: string | null; to?: string | null }>>

/** A user, as they were at the time that the walk has reached. */
interface Person {
  id: ObjectId
  email?: string | null
  since?: Date
}

/** A name under which a deleted user acted, and when they last did. */
interface Alias {
  id: string
  name: string
  lastAt: Date
}

const ID_OF_THE_SERVICE = '0'.repeat(24)
const ABOUT_A_USER = ['user', 'member', 'reset']
/** Clocks differ, and an entry is not written at the very moment of its change. */
const MARGIN_MS = 60_000
const LOT = 1000

const historyIn = (db: Db) => db.collection<Entry>('history')

async function buildIndexes(db: Db): Promise<void> {
  await Promise.all([
    historyIn(db).createIndexes([
      { key: { 'actor.id': 1, _id: 1 } },
      { key: { user: 1, _id: 1 }, partialFilterExpression: { user: { $exists: true } } },
      { key: { name: 1 }, partialFilterExpression: { type: { $in: [...ABOUT_A_USER, 'invitation'] } } },
    ]),
    db.collection('sign_in_windows').createIndex({ until: 1 }, { expireAfterSeconds: 300 }),
    db.collection('user_erasures').createIndex({ dueAt: 1 }),
  ])
}

async function aliasesOfDeleted(db: Db, living: Set<string>): Promise<Alias[]> {
  const actorsIn = (collection: string, prefix: string) =>
    db.collection(collection).aggregate<{ _id: Omit<Alias, 'lastAt'>; lastAt: Date }>(
      [
        { $match: { [`${prefix}actor.id`]: { $type: 'string' } } },
        {
          $group: {
            _id: { id: `$${prefix}actor.id`, name: `$${prefix}actor.userName` },
            lastAt: { $max: `$${prefix}at` },
          },
        },
      ],
      { allowDiskUse: true },
    )
  const aliases: Alias[] = []
  for (const actors of [actorsIn('history', ''), actorsIn('links', 'born.')])
    for await (const { _id, lastAt } of actors)
      if (_id.id !== ID_OF_THE_SERVICE && ObjectId.isValid(_id.id) && !living.has(_id.id))
        aliases.push({ ..._id, lastAt })
  return aliases.sort((a, b) => b.lastAt.getTime() - a.lastAt.getTime())
}

/** Which of the people who had the entry's name it is about, if that can be told. */
function subjectAmong(namesakes: Person[], entry: Entry, { email }: Changes): Person | undefined {
  if (entry.user) return namesakes.find(({ id }) => id.equals(entry.user))
  const possible = namesakes
    .filter(({ since }) => !since || since.getTime() <= entry.at.getTime() + MARGIN_MS)
    .filter((person) => !email?.to || !person.email || person.email === email.to)
  if (possible.length === 1) return possible[0]
  const byEmail = possible.find((person) => email?.to && person.email === email.to)
  return byEmail ?? possible.find(({ id }) => entry.type === 'user' && id.equals(entry.actor?.id))
}

export default async function tiePeopleToHistory(db: Db, progress: Progress): Promise<void> {
  await buildIndexes(db)
  const history = historyIn(db)

  const byName = new Map<string, Person[]>()
  const named = (name: string) => byName.get(name) ?? []
  const living = new Set<string>()
  const users = db.collection<{ userName: string; login?: string; email?: string; createdAt: Date }>('users')
  for await (const { _id, userName, login, email, createdAt } of users.find()) {
    living.add(_id.toHexString())
    byName.set(userName, [...named(userName), { id: _id, email: login ?? email, since: createdAt }])
  }
  const aliases = await aliasesOfDeleted(db, living)
  const deletions = new Map<string, Date>()

  /** One who never did anything has no id on record, and gets a new one. */
  function bringBack({ user, name, at }: Entry): Person {
    const isTheirs = (alias: Alias) =>
      alias.name === name && !deletions.has(alias.id) && alias.lastAt.getTime() <= at.getTime() + MARGIN_MS
    const id = user ?? new ObjectId(aliases.find(isTheirs)?.id)
    deletions.set(id.toHexString(), at)
    byName.set(name, [...named(name), { id }])
    return { id }
  }

  /** Gives the entry's subject, and makes the people what they were before it. */
  function stepBack(entry: Entry): Person | undefined {
    const { type, action, name } = entry
    if (type === 'user' && action === 'deleted') return bringBack(entry)
    const changes = type === 'user' ? (JSON.parse(entry.changes) as Changes) : {}
    const person = subjectAmong(named(name), entry, changes)
    if (!person) return undefined
    if (changes.email) person.email = changes.email.from
    if (changes.userName) {
      const others = named(name).filter((other) => other !== person)
      byName.set(name, others)
      const former = changes.userName.from
      if (former) byName.set(former, [...named(former), person])
    }
    return person
  }

  const total = await history.countDocuments({ type: { $in: ABOUT_A_USER } })
  const cursor = history.find({ type: { $in: ABOUT_A_USER } }, { sort: { _id: -1 }, batchSize: LOT })
  for (let done = 0; await cursor.hasNext(); progress.count(done, total)) {
    const lot = cursor.readBufferedDocuments()
    const ties = lot.flatMap((entry) => {
      const user = stepBack(entry)?.id
      return user && !entry.user
        ? { updateOne: { filter: { _id: entry._id }, update: { $set: { user } } } }
        : []
    })
    if (ties.length > 0) await history.bulkWrite(ties, { ordered: false })
    done += lot.length
  }

  const deleted = new Set(
    [...deletions.keys(), ...aliases.map(({ id }) => id)].filter((id) => !living.has(id)),
  )
  for (const id of deleted) {
    const own = aliases.filter((alias) => alias.id === id)
    const $setOnInsert = {
      deletedAt: deletions.get(id) ?? own[0]?.lastAt,
      last: { names: own.map(({ name }) => name), emails: [] },
      // A second pass is for the events that were still waiting in links.
      pausesMs: [60_000],
      dueAt: new Date(0),
    }
    await db
      .collection('user_erasures')
      .updateOne({ _id: new ObjectId(id) }, { $setOnInsert }, { upsert: true })
  }
  if (deleted.size > 0)
    progress.note(
      `Deleted users whose names and emails are taken out of the history after the start: ${deleted.size}`,
    )
}
