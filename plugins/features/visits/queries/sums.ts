// Answers "how many" for any selection of visits. Whole days come from their rollups, and the days at a range's ends
// from those of their hours. Blocks are read for whatever has no rollup, and for the folds since one was made.
import type { Db } from 'mongodb'
import { DAY_MS } from '../../../platform/durations.js'
import type { Facet } from '../../../../schemas/visits.js'
import { giveWay } from '../../../platform/slices.js'
import { QUARTERS } from '../capture/batch.js'
import { CASELESS_FACETS, FACETS, UNKNOWN } from '../dimensions.js'
import type { Position } from '../fold/position.js'
import { readPosition } from '../fold/records.js'
import { decode } from '../store/block.js'
import { dayCollection } from '../store/blocks.js'
import { Draft, sumsIn } from './draft.js'
import { visitsById } from './link-counts.js'
import { rankFromBlocks, Ranking } from './ranking.js'
import { rollupCollection, type RollupRecord, type RollupStore } from './rollup-store.js'
import { scanBlocks, WITH_DESTINATIONS, WITHOUT_DESTINATIONS } from './scan.js'
import type { Selection } from './selection.js'
import { mergeSpellings, type Spellings } from './spellings.js'
import { addFlat, addTo, type Counts, emptySums, flatten, type Sums, totalOf, trim } from './tally.js'
import { hasVisitsAfter, hoursIn, type Period, Topic } from './topic.js'

export interface Question {
  selection: Selection
  /** The quarters of an hour from `first` up to `end`, counted since 1970. */
  first: number
  end: number
  /** How many names of each facet are wanted, and how many of the most visited links. Either may be 0. */
  names: number
  links: number
}

/** Each facet adds up to the total, if names were asked for. The most visited link comes first. */
export interface Answer extends Sums {
  links: Counts
  /** At least so many links were visited, if links were asked for. */
  leastLinks: number
  spellings: Partial<Record<Facet, Spellings>>
}

/** In visits read. Less work than this is done again rather than kept. */
const WORTH_KEEPING = 3000
const DAYS_IN_A_LOT = 100
const HOURS_IN_A_READ = 8

async function periodsOf(db: Db, first: number, end: number): Promise<Period[]> {
  const range = { $gte: Math.max(0, Math.floor(first / QUARTERS)), $lte: Math.floor((end - 1) / QUARTERS) }
  const days = await dayCollection(db)
    .find({ _id: range }, { sort: { _id: 1 }, projection: { hours: 0 } })
    .toArray()
  return days.map((day) => ({
    day,
    first: Math.max(first, day._id * QUARTERS),
    // A range that ends after the day's last visit, as one that ends now does, has the whole day's rollup.
    end: end > day.last ? (day._id + 1) * QUARTERS : end,
  }))
}

class Summation {
  readonly sums = emptySums()
  readonly ranking = new Ranking()

  constructor(
    private readonly db: Db,
    private readonly store: RollupStore,
    private readonly topic: Topic,
    private readonly question: Question,
    private readonly upTo: Position,
  ) {}

  async addDays(periods: Period[]): Promise<void> {
    const { topic, question } = this
    const byId = new Map(periods.map((period) => [topic.idOf(period), period]))
    const current = new Set<Period>()
    const behind = new Set<Period>()
    const projection = {
      sample: 0,
      others: 0,
      ...(question.names === 0 && { facets: 0 }),
      ...(question.links === 0 && { leaders: 0 }),
    }
    for await (const rollup of rollupCollection(this.db).find(
      { _id: { $in: [...byId.keys()] } },
      { projection },
    )) {
      await giveWay()
      const period = byId.get(rollup._id)
      if (!period || !topic.accepts(rollup, period)) continue
      if (hasVisitsAfter(period, rollup.position, this.upTo)) {
        behind.add(period)
        continue
      }
      current.add(period)
      addFlat(this.sums, sumsIn(rollup))
      if (question.links > 0) this.ranking.addLeaders(rollup)
    }

    const unknown: Period[] = []
    for (const period of periods) {
      const isPartOfDay = period.end - period.first < QUARTERS
      if (current.has(period) || behind.has(period) || isPartOfDay)
        await this.addFromBlocks(unknown.splice(0))
      if (current.has(period)) continue
      if (behind.has(period)) await this.addCaughtUp(period)
      else if (isPartOfDay) await this.addFromHours(period)
      else unknown.push(period)
    }
    await this.addFromBlocks(unknown)
  }

  private scan(range: Pick<Period, 'first' | 'end'>, after?: Position) {
    const { link, selection } = this.topic
    const projection = link || selection.where?.destination ? WITH_DESTINATIONS : WITHOUT_DESTINATIONS
    return scanBlocks(this.db, selection, range, projection, after)
  }

  private async readInto(
    draft: Draft,
    range: Pick<Period, 'first' | 'end'>,
    after?: Position,
  ): Promise<void> {
    if (range.first >= range.end) return
    for await (const record of this.scan(range, after)) {
      await giveWay()
      draft.addBlock(record, decode(record), after)
    }
  }

  private addDraft({ tally }: Draft): void {
    addFlat(this.sums, flatten(tally.finish()))
    if (this.question.links > 0) this.ranking.addCounts(tally.links)
  }

  private async keep(draft: Draft): Promise<void> {
    const shelf = this.topic.shelfFor(draft.period)
    if (shelf) await this.store.keep([draft.toRollup(shelf)])
  }

  private async addCaughtUp(period: Period): Promise<void> {
    const { topic } = this
    const found = await rollupCollection(this.db).findOne({ _id: topic.idOf(period) })
    const draft = new Draft(
      topic,
      period,
      this.upTo,
      found && topic.accepts(found, period) ? found : undefined,
    )
    await this.readInto(draft, period, draft.after)
    this.addDraft(draft)
    const isOver = period.day._id < Math.floor(Date.now() / DAY_MS)
    if (isOver || draft.work >= WORTH_KEEPING) await this.keep(draft)
  }

  /** One person may come in several hours, so these are put together with their visitors' numbers. */
  private async addFromHours(period: Period): Promise<void> {
    const { db, topic, upTo } = this
    const day = (await dayCollection(db).findOne({ _id: period.day._id })) ?? period.day
    const hours = new Map(hoursIn({ ...period, day }).map((hour) => [topic.idOf(hour), hour]))
    const draft = new Draft(topic, period, upTo)
    const rolledUp = new Map<Period, RollupRecord['position']>()
    for await (const rollup of rollupCollection(db).find(
      { _id: { $in: [...hours.keys()] } },
      { batchSize: HOURS_IN_A_READ },
    )) {
      await giveWay()
      const hour = hours.get(rollup._id)
      if (!hour || !topic.accepts(rollup, hour)) continue
      draft.addRollup(rollup)
      rolledUp.set(hour, rollup.position)
    }
    let first = period.first
    for (const hour of hours.values()) {
      const position = rolledUp.get(hour)
      if (!position) continue
      await this.readInto(draft, { first, end: hour.first })
      if (hasVisitsAfter(hour, position, upTo)) await this.readInto(draft, hour, position)
      first = hour.end
    }
    await this.readInto(draft, { first, end: period.end })
    this.addDraft(draft)
    // Hours can have different folds, and then their sum has no one position.
    if (rolledUp.size === 0 && draft.work >= WORTH_KEEPING) await this.keep(draft)
  }

  /** Days that follow each other share one query. */
  private async addFromBlocks(periods: Period[]): Promise<void> {
    if (periods.length === 0) return
    const cursor = this.scan({ first: periods[0]?.first ?? 0, end: periods.at(-1)?.end ?? 0 })
    try {
      let record = await cursor.next()
      for (const period of periods) {
        const draft = new Draft(this.topic, period, this.upTo)
        for (; record && Math.floor(record.hour / 24) <= period.day._id; record = await cursor.next()) {
          await giveWay()
          draft.addBlock(record, decode(record), undefined)
        }
        if (draft.work === 0) continue
        this.addDraft(draft)
        if (draft.work >= WORTH_KEEPING) await this.keep(draft)
      }
    } finally {
      await cursor.close()
    }
  }
}

function completeFacets({ facets, quarters }: Sums, names: number): Answer['spellings'] {
  const total = totalOf(quarters)
  const spellings: Answer['spellings'] = {}
  facets.source = new Map(facets.referrer)
  for (const facet of FACETS) {
    const counts = facets[facet]
    const unrecorded = total - totalOf(counts)
    if (unrecorded > 0) addTo(counts, UNKNOWN, unrecorded)
    if (names === 0) counts.clear()
    if (CASELESS_FACETS.includes(facet)) spellings[facet] = mergeSpellings(facet, counts, names)
    else trim(counts, names)
  }
  return spellings
}

const NO_LINKS = { links: new Map(), leastLinks: 0 }

export async function sumVisits(db: Db, store: RollupStore, question: Question): Promise<Answer> {
  const { selection, first, end } = question
  if (selection.links?.length === 0) return { ...emptySums(), ...NO_LINKS, spellings: {} }
  // Before the days are read, so that they know of every fold in it.
  const { position } = await readPosition(db)
  const periods = await periodsOf(db, first, end)
  const topic = new Topic(selection)
  const summation = new Summation(db, store, topic, question, position)
  for (let start = 0; start < periods.length; start += DAYS_IN_A_LOT)
    await summation.addDays(periods.slice(start, start + DAYS_IN_A_LOT))
  const { sums, ranking } = summation
  const spellings = completeFacets(sums, question.names)
  if (question.links === 0) return { ...sums, ...NO_LINKS, spellings }
  const top =
    (await ranking.top(db, question.links)) ??
    (await rankFromBlocks(db, topic, question, position, question.links))
  return { ...sums, links: visitsById(top), leastLinks: ranking.leastLinks, spellings }
}
