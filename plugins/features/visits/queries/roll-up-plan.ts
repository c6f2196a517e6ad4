// Chooses the rollups that are made ahead: those of each busy workspace, of its busiest links and tags, and of the
// whole service. What is not busy has so few visits that a question reads them.
import type { Db } from 'mongodb'
import { DAY_MS } from '../../../platform/durations.js'
import { earlierOf, isBehind, type Position } from '../fold/position.js'
import { readPosition } from '../fold/records.js'
import { MISSES } from '../store/block.js'
import { blockCollection, dayCollection, type DayRecord, FEW_LINKS } from '../store/blocks.js'
import type { RollUpOrder } from './roll-up.js'
import type { Selection } from './selection.js'
import type { Counts } from './tally.js'
import type { ReadInThread } from './threads.js'

/** Visits know nothing of tags, so whoever orders the rollups says what they are. */
export interface TagFinder {
  /** Those worth a rollup, given a sample of the workspace's links with the visits that each stands for. */
  busyTags(owner: string, sample: Counts): Promise<string[]>
  /** Nothing for a tag that is to be left out. */
  selectionOf(owner: string, tag: string): Promise<Selection | undefined>
}

/** How far a day has been rolled up. It is apart from the day, since a backup has the day and not its rollups. */
interface Progress {
  _id: number
  position: Position
  resets: number
}

/** Older days are rolled up when someone asks for them. */
const DAYS_AHEAD = 400
const DAYS_IN_A_LOT = 32
/** Giving a tag to an old link outdates the tag's rollups, so those of this many days are looked at again. */
const RECENT_DAYS = 31
const BUSY_HOUR_VISITS = 250
/** A link with this many visits in a day has a rollup of the day, and with the larger number of its hours too. */
const BUSY_LINK_VISITS = 32
const VERY_BUSY_LINK_VISITS = 24 * BUSY_HOUR_VISITS
const MOST_VERY_BUSY_LINKS = 8

/** The API counts everyone unless asked, and the dashboard only people. */
const AUDIENCES = ['include', 'exclude'] as const

export const today = (): number => Math.floor(Date.now() / DAY_MS)

export function createRollUpPlan(db: Db, inThread: ReadInThread) {
  const blocks = blockCollection(db)
  const days = dayCollection(db)
  const progress = db.collection<Progress>('visit_rollup_progress')

  async function order({ selection, ...rest }: RollUpOrder): Promise<void> {
    for (const bots of AUDIENCES) await inThread('rollUp', { ...rest, selection: { ...selection, bots } })
  }

  /** Oldest first, since the rollups that were written first are the first to make room. */
  async function dueDays(from: number, to: number, upTo: Position) {
    const range = { _id: { $gte: from, $lte: to } }
    const done = new Map((await progress.find(range).toArray()).map((record) => [record._id, record]))
    const all = await days.find(range, { projection: { hours: 0 }, sort: { _id: 1 } }).toArray()
    return all.flatMap(({ _id, folds, resets = 0 }) => {
      const record = done.get(_id)
      const after = record?.resets === resets ? record.position : undefined
      return !after || isBehind(after, earlierOf(upTo, folds)) ? [{ _id, resets, after }] : []
    })
  }

  /** Looks only at the hours that have gained visits. */
  async function whatIsBusy({ _id, hours: lastFolds }: DayRecord, after?: Position) {
    const hours = Array.from({ length: 24 }, (_, hour) => hour)
      .filter((hour) => !after || !lastFolds || isBehind(after, lastFolds[hour]))
      .map((hour) => _id * 24 + hour)
    const isBusy = { $gte: ['$visits', BUSY_HOUR_VISITS] }
    const busyHours = await blocks
      .aggregate<{ owners: string[] }>([
        { $match: { hour: { $in: hours }, owner: { $ne: MISSES } } },
        { $group: { _id: { hour: '$hour', owner: '$owner' }, visits: { $sum: '$visits' } } },
        {
          $group: {
            _id: '$_id.hour',
            visits: { $sum: '$visits' },
            owners: { $addToSet: { $cond: [isBusy, '$_id.owner', '$$REMOVE'] } },
          },
        },
        { $match: { $expr: isBusy } },
      ])
      .toArray()
    return {
      isServiceBusy: busyHours.length > 0,
      owners: [...new Set(busyHours.flatMap(({ owners }) => owners))],
    }
  }

  async function isAlone(owner: string, day: number): Promise<boolean> {
    const ofOthers = { hour: { $gte: day * 24, $lt: (day + 1) * 24 }, owner: { $nin: [owner, MISSES] } }
    return !(await blocks.findOne(ofOthers, { projection: { _id: 1 }, hint: { hour: 1, fold: 1 } }))
  }

  async function rollUpLinks(leaders: Counts, day: number): Promise<void> {
    const withAtLeast = (least: number) =>
      [...leaders].filter(([, visits]) => visits >= least).map(([link]) => link)
    for (const link of withAtLeast(VERY_BUSY_LINK_VISITS).slice(0, MOST_VERY_BUSY_LINKS))
      await order({ selection: { links: [link] }, days: [day] })
    const links = withAtLeast(BUSY_LINK_VISITS).slice(0, FEW_LINKS)
    for (const bots of links.length > 0 ? AUDIENCES : []) await inThread('rollUpLinks', { links, day, bots })
  }

  /** Gives the day's busy tags by workspace. */
  async function rollUpDay(day: DayRecord, after: Position | undefined, upTo: Position, finder: TagFinder) {
    const { isServiceBusy, owners } = await whatIsBusy(day, after)
    const isOneWorkspace = owners.length === 1 && (await isAlone(owners[0] ?? '', day._id))
    const tags = new Map<string, string[]>()
    for (const owner of owners) {
      const aloneUpTo = isOneWorkspace ? upTo : undefined
      await order({ selection: { owners: [owner] }, days: [day._id], aloneUpTo })
      const { leaders, sample } = await inThread('survey', { owner, day: day._id })
      await rollUpLinks(leaders, day._id)
      tags.set(owner, await finder.busyTags(owner, sample))
    }
    if (isServiceBusy && !isOneWorkspace) await order({ selection: {}, days: [day._id] })
    return tags
  }

  /** Rolls up what the days from one to another, both included, have gained. */
  return async function rollUp(
    finder: TagFinder,
    signal: AbortSignal,
    from = 0,
    to = today(),
  ): Promise<void> {
    const oldest = today() - DAYS_AHEAD
    const { position: upTo } = await readPosition(db)
    const due = await dueDays(Math.max(from, oldest), to, upTo)
    for (let start = 0; start < due.length; start += DAYS_IN_A_LOT) {
      const lot = due.slice(start, start + DAYS_IN_A_LOT)
      const tagsByOwner = new Map<string, Set<string>>()
      for (const { _id, after } of lot) {
        if (signal.aborted) return
        const day = await days.findOne({ _id })
        for (const [owner, tags] of day ? await rollUpDay(day, after, upTo, finder) : [])
          tagsByOwner.set(owner, new Set([...(tagsByOwner.get(owner) ?? []), ...tags]))
      }
      const recent = Array.from({ length: RECENT_DAYS }, (_, age) => today() - age)
      const tagDays = [...new Set([...lot.map(({ _id }) => _id), ...recent])]
      for (const [owner, tags] of tagsByOwner)
        for (const tag of tags) {
          if (signal.aborted) return
          const selection = await finder.selectionOf(owner, tag)
          if (selection) await order({ selection, days: tagDays })
        }
      await progress.bulkWrite([
        ...lot.map(({ _id, resets }) => ({
          replaceOne: { filter: { _id }, replacement: { position: upTo, resets }, upsert: true },
        })),
        { deleteMany: { filter: { _id: { $lt: oldest } } } },
      ])
    }
  }
}
