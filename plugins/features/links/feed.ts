// A numbered log of the keys whose links have changed. A follower reads those links as they are now, so it is harmless
// to publish a key twice, or to replay an entry.
//
// A key is published after its write is stored. An entry's number is where the one before it ends, so it can only be
// added by someone who has seen that one: no entry ever appears behind a follower. If a process ends between its write
// and its entry, `outbox.ts` publishes the update and `feed-intents.ts` the insert.
import { randomUUID } from 'node:crypto'
import type { Db } from 'mongodb'
import { coalesce } from '../../platform/coalesce.js'
import { WEEK_MS } from '../../platform/durations.js'
import { fromNow } from '../../platform/mongo/clock.js'
import { isDuplicateKey } from '../../platform/mongo/driver-errors.js'

interface FeedEntry {
  /** How many changes came before it. */
  _id: number
  next: number
  /** Tells it from the entry that has its number in another database, or in this one after a restore. */
  token: string
  at: Date
  keys: string[]
}

/** The last entry that a follower has applied. */
export interface FeedPosition {
  number: number
  token: string
}

export interface FeedPage {
  keys: string[]
  position: FeedPosition
  isLast: boolean
}

const KEYS_IN_AN_ENTRY = 1000
const CHANGES_IN_A_PAGE = 2 * KEYS_IN_AN_ENTRY
const KEPT_CHANGES = 1_000_000
const KEPT_MS = WEEK_MS
/** No younger entry is trimmed, however many there are. */
const KEPT_AT_LEAST_MS = 600_000

const positionOf = ({ _id, token }: Pick<FeedEntry, '_id' | 'token'>): FeedPosition => ({
  number: _id,
  token,
})

export type Feed = ReturnType<typeof createFeed>

export function createFeed(db: Db) {
  const entries = db.collection<FeedEntry>('feed')
  let unpublished = new Set<string>()

  const lastEntry = (filter = {}) =>
    entries.findOne<Omit<FeedEntry, 'keys'>>(filter, { sort: { _id: -1 }, projection: { keys: 0 } })

  async function append(keys: string[]): Promise<FeedPosition> {
    for (;;) {
      const startedAt = performance.now()
      const _id = (await lastEntry())?.next ?? 0
      const token = randomUUID()
      try {
        await entries.updateOne(
          { _id, token },
          { $set: { next: _id + Math.max(1, keys.length), keys }, $currentDate: { at: true } },
          { upsert: true },
        )
        // After a long stall, the number may have been free only because its entry was trimmed.
        if (performance.now() - startedAt < KEPT_AT_LEAST_MS / 2) return { number: _id, token }
      } catch (error) {
        if (!isDuplicateKey(error)) throw error
      }
    }
  }

  const appendUnpublished = coalesce(async () => {
    const keys = [...unpublished]
    unpublished = new Set()
    for (let start = 0; start < keys.length; start += KEYS_IN_AN_ENTRY)
      await append(keys.slice(start, start + KEYS_IN_AN_ENTRY))
  })

  const olderThan = (ms: number) => ({ $expr: { $lt: ['$at', fromNow(-ms)] } })

  return {
    /** Call it after the write. Writes that end together share an entry. */
    async publish(keys: string[]): Promise<void> {
      if (keys.length === 0) return
      for (const key of keys) unpublished.add(key)
      await appendUnpublished()
    },

    /** Where to follow from, for someone who reads every link after this call. An empty feed gets its first entry. */
    async join(): Promise<FeedPosition> {
      const last = await lastEntry()
      return last ? positionOf(last) : append([])
    },

    /** Far cheaper than `readAfter`, and for someone who knows the position to be one of this feed. */
    hasMoreAfter: async ({ number }: FeedPosition): Promise<boolean> =>
      (await entries.findOne({ _id: { $gt: number } }, { projection: { _id: 1 } })) !== null,

    /** The next changes. Gives nothing if the position is trimmed, or was never one of this feed. */
    async readAfter(position: FeedPosition): Promise<FeedPage | undefined> {
      const end = position.number + CHANGES_IN_A_PAGE
      const newKeys = { $cond: [{ $gt: ['$_id', position.number] }, '$keys', []] }
      const found = await entries
        .find(
          { _id: { $gte: position.number, $lte: end } },
          {
            sort: { _id: 1 },
            projection: { next: 1, token: 1, keys: newKeys },
            batchSize: end - position.number + 2,
          },
        )
        .toArray()
      const last = found.at(-1)
      const isUnbroken = found.every(({ _id }, index) => index === 0 || found[index - 1]?.next === _id)
      if (!last || found[0]?.token !== position.token || !isUnbroken) return undefined
      return {
        keys: [...new Set(found.flatMap(({ keys }) => keys))],
        position: positionOf(last),
        isLast: last.next <= end,
      }
    },

    /** Drops what is too old or too far back. The last such entry stays, without its keys, for followers who are at it. */
    async trim(): Promise<void> {
      const end = (await lastEntry())?.next ?? 0
      const tooFarBack = await lastEntry({ _id: { $lt: end - KEPT_CHANGES }, ...olderThan(KEPT_AT_LEAST_MS) })
      const tooOld = await lastEntry(olderThan(KEPT_MS))
      const oldestKept = Math.max(tooFarBack?._id ?? -1, tooOld?._id ?? -1)
      if (oldestKept < 0) return
      await entries.deleteMany({ _id: { $lt: oldestKept } })
      await entries.updateOne({ _id: oldestKept }, { $set: { keys: [] } })
    },
  }
}
