// The letters that wait. What concerns one reader and is of one kind gathers in one letter.
import { hash } from 'node:crypto'
import { type Db, ObjectId } from 'mongodb'
import { fromNow, whileRenewing } from '../../platform/mongo/clock.js'
import { normalAddress } from './addresses.js'
import { type Kind, KINDS, type Topics } from './kinds.js'
import { type Letter, letterCollection } from './records.js'

const hashOf = (...parts: unknown[]): string => hash('sha256', JSON.stringify(parts), 'base64url')

/** For each kind, so that a flood of one keeps out no other. */
export const MAX_WAITING = 20_000
export const MAX_TOPICS = 50
const LEASE_MS = 10_000

export interface Posting<K extends Kind> {
  user?: ObjectId
  address?: string
  /** Keeps it apart from other letters of its kind to the same reader. */
  apart?: string
  topics: Topics[K][]
}

const without = (topics: unknown, others: unknown) => ({
  $filter: { input: topics, cond: { $not: { $in: ['$$this', others] } } },
})

const newRound = (kind: Kind) => ({
  queuedAt: '$$NOW',
  dueAt: '$$NOW',
  failures: 0,
  givenUpAt: fromNow(KINDS[kind].triedForMs),
})

function upsertOf<K extends Kind>(kind: K, { user, address: given, apart, topics }: Posting<K>) {
  const address = given && normalAddress(given)
  const first = {
    ...newRound(kind),
    kind,
    isUrgent: KINDS[kind].isUrgent,
    topics: [],
    ...(user && { user }),
    ...(address && { address: { $literal: address } }),
  }
  const added = without({ $literal: topics.slice(0, MAX_TOPICS) }, '$topics')
  return {
    filter: { _id: hashOf(kind, user, address, apart) },
    update: [
      { $replaceWith: { $mergeObjects: [first, '$$ROOT'] } },
      { $set: { topics: { $slice: [{ $concatArrays: ['$topics', added] }, MAX_TOPICS] } } },
    ],
    upsert: true,
  }
}

export function createQueue(db: Db) {
  const letters = letterCollection(db)
  const held = ({ _id, holder }: Letter) => ({ _id, holder })

  const takeAmong = (isUrgent: boolean) =>
    letters.findOneAndUpdate(
      { isUrgent, $expr: { $lte: ['$dueAt', '$$NOW'] } },
      [{ $set: { dueAt: fromNow(LEASE_MS), holder: new ObjectId() } }],
      { sort: { dueAt: 1 }, returnDocument: 'after' },
    )

  async function roomFor(kind: Kind, wanted: number): Promise<number> {
    if ((await letters.estimatedDocumentCount()) + wanted <= MAX_WAITING) return wanted
    return Math.max(0, MAX_WAITING - (await letters.countDocuments({ kind })))
  }

  return {
    /** Gives the number for which there was no room. */
    async add<K extends Kind>(kind: K, postings: Posting<K>[]): Promise<number> {
      const taken = postings.slice(0, await roomFor(kind, postings.length))
      if (taken.length > 0)
        await letters.bulkWrite(taken.map((posting) => ({ updateOne: upsertOf(kind, posting) })))
      return postings.length - taken.length
    },

    take: async (): Promise<Letter | null> => (await takeAmong(true)) ?? takeAmong(false),

    holding: <T>(letter: Letter, work: () => Promise<T>): Promise<T> =>
      whileRenewing(
        LEASE_MS,
        () => letters.updateOne(held(letter), [{ $set: { dueAt: fromNow(LEASE_MS) } }]),
        work,
      ),

    async markCounted(letter: Letter): Promise<void> {
      await letters.updateOne(held(letter), { $set: { isCounted: true } })
    },

    async putOffUntil(letter: Letter, dueAt: Date): Promise<void> {
      await letters.updateOne(held(letter), { $set: { dueAt }, $unset: { holder: true } })
    },

    async retryAfter(letter: Letter, pauseMs: number): Promise<void> {
      await letters.updateOne(held(letter), [
        { $set: { dueAt: fromNow(pauseMs), failures: letter.failures + 1, holder: '$$REMOVE' } },
      ])
    },

    /** What it has gathered since it was taken stays, as a new letter. */
    async finish(letter: Letter): Promise<void> {
      const { deletedCount } = await letters.deleteOne({
        ...held(letter),
        topics: { $size: letter.topics.length },
      })
      if (deletedCount > 0) return
      const topics = without('$topics', { $literal: letter.topics })
      await letters.updateOne(held(letter), [
        { $set: { ...newRound(letter.kind), topics } },
        { $unset: ['holder', 'isCounted'] },
      ])
    },

    length: (): Promise<number> => letters.estimatedDocumentCount(),

    waitingFor: (user: ObjectId): Promise<Letter[]> => letters.find({ user }).toArray(),

    async forget(user: ObjectId, addresses: string[]): Promise<void> {
      await letters.deleteMany({ $or: [{ user }, { address: { $in: addresses.map(normalAddress) } }] })
    },
  }
}

export type Queue = ReturnType<typeof createQueue>
