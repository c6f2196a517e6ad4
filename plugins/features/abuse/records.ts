// The reports about one link are one document, under the link's id. So they follow its renames and moves.
import type { Db, ObjectId } from 'mongodb'
import type { AbuseCategory, AbuseState } from '../../../schemas/moderation.js'
import type { CollectionSpec } from '../../platform/mongo/collections.js'

export const abuseCollections: CollectionSpec[] = [
  { name: 'abuse_reports' },
  { name: 'abuse_allowances', backup: 'skip' },
]

export interface ReportRecord {
  at: Date
  category: AbuseCategory
  text: string
}

export interface ReportedRecord {
  _id: ObjectId
  state: AbuseState
  count: number
  lastAt: Date
  /** The oldest first. */
  reports: ReportRecord[]
  /** When a report opened it, until the listeners have heard. */
  untoldSince?: Date
}

export type Opening = Pick<ReportedRecord, '_id' | 'untoldSince'>

/** Of the first reports and of the latest, so that neither an early flood nor a late one hides all others. */
const KEPT_AT_EACH_END = 10
const LATEST_FIRST = { lastAt: -1, _id: -1 } as const

export function createAbuseRecords(db: Db) {
  const reported = db.collection<ReportedRecord>('abuse_reports')

  return {
    /** A report opens the link's entry, unless the link is blocked. Says whether this one did. */
    async add(link: ObjectId, report: ReportRecord, isBlocked: boolean): Promise<boolean> {
      const earlier = { $ifNull: ['$reports', []] }
      const kept = {
        $cond: [
          { $lt: [{ $size: earlier }, 2 * KEPT_AT_EACH_END] },
          earlier,
          {
            $concatArrays: [
              { $slice: [earlier, KEPT_AT_EACH_END] },
              { $slice: [earlier, 1 - KEPT_AT_EACH_END] },
            ],
          },
        ],
      }
      const opening = {
        state: 'open',
        untoldSince: { $cond: [{ $eq: ['$state', 'open'] }, '$untoldSince', report.at] },
      }
      const $set = {
        reports: { $concatArrays: [kept, { $literal: [report] }] },
        count: { $add: [{ $ifNull: ['$count', 0] }, 1] },
        lastAt: { $max: ['$lastAt', report.at] },
        ...(isBlocked ? { state: 'blocked' } : opening),
      }
      const before = await reported.findOneAndUpdate({ _id: link }, [{ $set }], {
        upsert: true,
        projection: { state: 1 },
      })
      return !isBlocked && before?.state !== 'open'
    },

    countOpen: (): Promise<number> => reported.countDocuments({ state: 'open' }),
    withIds: (ids: ObjectId[]): Promise<ReportedRecord[]> => reported.find({ _id: { $in: ids } }).toArray(),
    everyId: (): Promise<ObjectId[]> => reported.distinct('_id'),

    latest(state: AbuseState, limit: number, after?: Pick<ReportedRecord, '_id' | 'lastAt'>) {
      const rest = after && {
        $or: [{ lastAt: { $lt: after.lastAt } }, { lastAt: after.lastAt, _id: { $lt: after._id } }],
      }
      return reported.find({ state, ...rest }, { sort: LATEST_FIRST, limit }).toArray()
    },

    /** Says whether it did. With `seenUntil`, it does not if there is a later report. */
    async setState(_id: ObjectId, state: AbuseState, seenUntil?: Date): Promise<boolean> {
      const filter = { _id, ...(seenUntil && { lastAt: { $lte: seenUntil } }) }
      return (await reported.updateOne(filter, { $set: { state } })).matchedCount > 0
    },

    openAmong: (ids: ObjectId[]): Promise<ObjectId[]> =>
      reported.distinct('_id', { _id: { $in: ids }, state: 'open' }),

    untoldBefore: (time: Date): AsyncIterable<Opening> =>
      reported.find({ state: 'open', untoldSince: { $lt: time } }, { projection: { untoldSince: 1 } }),

    async noteTold({ _id, untoldSince }: Opening): Promise<void> {
      await reported.updateOne({ _id, untoldSince }, { $unset: { untoldSince: 1 } })
    },

    async forgetLinks(ids: ObjectId[]): Promise<void> {
      await reported.deleteMany({ _id: { $in: ids } })
    },

    async forgetBefore(time: Date): Promise<void> {
      const old = { $lt: time }
      await reported.deleteMany({ lastAt: old })
      await reported.updateMany({ 'reports.at': old }, { $pull: { reports: { at: old } } })
    },

    async forgetAllButLatest(state: AbuseState, count: number): Promise<void> {
      const options = { sort: LATEST_FIRST, skip: count, projection: { _id: 1 } }
      const surplus = await reported.find({ state }, options).toArray()
      await reported.deleteMany({ state, _id: { $in: surplus.map(({ _id }) => _id) } })
    },
  }
}

export type AbuseRecords = ReturnType<typeof createAbuseRecords>
