// Which emails each user wants, and in what language.
import { LRUCache } from 'lru-cache'
import { type Db, ObjectId } from 'mongodb'
import { HOUR_MS, WEEK_MS } from '../../platform/durations.js'
import type { MailChoices, MailChoicesChange } from '../../../schemas/mail.js'
import { type Caller, permitOnAccount } from '../access/caller.js'
import { choicesCollection, type ChoicesRecord } from './records.js'

const A_MONDAY = Date.UTC(2024, 0, 1)

/** The start of the last Monday, in UTC. */
export const lastWeekEnd = (now = Date.now()): Date => new Date(now - ((now - A_MONDAY) % WEEK_MS))

const choicesIn = (record: ChoicesRecord | null): MailChoices => ({
  brokenLinks: record?.brokenLinks ?? true,
  webhooks: record?.webhooks ?? true,
  keys: record?.keys ?? true,
  abuseReports: record?.abuseReports ?? true,
  weeklySummary: record?.weeklySummary ?? false,
})

export function createChoices(db: Db) {
  const records = choicesCollection(db)
  const notedLanguages = new LRUCache<string, string>({ max: 10_000, ttl: HOUR_MS })

  async function of(_id: ObjectId) {
    const record = await records.findOne({ _id })
    return { choices: choicesIn(record), browserLanguage: record?.browserLanguage ?? null }
  }

  return {
    of,

    read: async (caller: Caller): Promise<MailChoices> =>
      (await of(new ObjectId(permitOnAccount(caller, 'read')))).choices,

    async change(caller: Caller, change: MailChoicesChange): Promise<MailChoices> {
      const _id = new ObjectId(permitOnAccount(caller, 'write'))
      // The first summary is of the week in which it is asked for.
      if (change.weeklySummary)
        await records.updateOne(
          { _id, weeklySummary: { $ne: true } },
          { $max: { summarisedUpTo: lastWeekEnd() } },
        )
      const update = { $set: change, $setOnInsert: { summarisedUpTo: lastWeekEnd() } }
      return choicesIn(
        await records.findOneAndUpdate({ _id }, update, { upsert: true, returnDocument: 'after' }),
      )
    },

    async noteLanguage(userId: string, browserLanguage: string): Promise<void> {
      if (notedLanguages.get(userId) === browserLanguage) return
      await records.updateOne({ _id: new ObjectId(userId) }, { $set: { browserLanguage } }, { upsert: true })
      notedLanguages.set(userId, browserLanguage)
    },

    awaitingSummary: (weekEnd: Date, limit: number): Promise<ObjectId[]> =>
      records
        .find({ weeklySummary: true, summarisedUpTo: { $lt: weekEnd } }, { limit })
        .map(({ _id }) => _id)
        .toArray(),

    async markSummarised(users: ObjectId[], weekEnd: Date): Promise<void> {
      await records.updateMany({ _id: { $in: users } }, { $max: { summarisedUpTo: weekEnd } })
    },

    async forget(_id: ObjectId): Promise<void> {
      await records.deleteOne({ _id })
    },
  }
}
