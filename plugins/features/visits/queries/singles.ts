// Reads visits one by one, newest first.
import type { Db } from 'mongodb'
import pLimit from 'p-limit'
import { HOUR_MS } from '../../../platform/durations.js'
import { giveWay } from '../../../platform/slices.js'
import { DIMENSION_NAMES, isBot } from '../dimensions.js'
import { type Block, type BlockRecord, columnOf, decode, ERASED, textAt } from '../store/block.js'
import { blockCollection, blocksOf } from '../store/blocks.js'
import { conditionsOf, rowsOf, type Selection } from './selection.js'
import { countNames, type Counts } from './tally.js'

export interface SingleVisit {
  at: number
  bot: boolean
  agent: string
  referrer: string
  country: string
  /** The text of each dimension, in their order. */
  values: string[]
  /** And its stored form. */
  names: string[]
  link: string
  /** `<domain>/<code or path>` */
  key: string
  /** Orders the visits of one millisecond. */
  rank: string
}

/** Both times are included. */
export interface VisitFilter extends Selection {
  from?: number
  to?: number
  peopleOnly?: boolean
}

export type Place = Pick<SingleVisit, 'at' | 'rank'>

export interface Gathering {
  filter: VisitFilter
  limit: number
  maxCharacters: number
  /** Only visits that are older than this one. */
  after?: Place
}

export interface Gathered {
  /** Each is a short list of visits as JSON, so that the thread that redirects can take them in a few at a time. */
  texts: string[]
  /** The last visit, if a limit was reached. More may follow it. */
  last?: Place
}

/** What tells whether a block is worth reading, and what that costs. */
type Head = Pick<BlockRecord, '_id' | 'hour' | 'details'> & { bytes: number }

export const LAST_TIME = 9e14
const HEADS_IN_A_LOT = 200
const BLOCKS_IN_A_READ = 20
const BYTES_IN_A_READ = 2 ** 20
/** Reads of more than this take turns, so that the memory for them does not grow with the number of readers. */
const SMALL_READ_BYTES = 2 ** 17
const VISITS_IN_A_TEXT = 250

const newestFirst = (a: Place, b: Place) => b.at - a.at || (a.rank < b.rank ? 1 : -1)

const charactersOf = ({ values }: SingleVisit) => values.reduce((sum, { length }) => sum + length, 0)

function singleAt(block: Block, row: number, { at, rank }: Place): SingleVisit {
  const nameIn = (name: string) => columnOf(block, name).names[columnOf(block, name).cells[row] ?? 0] ?? ''
  const values = DIMENSION_NAMES.map((name) => textAt(block, name, row))
  const [agent = '', referrer = '', place = ''] = values
  return {
    at,
    rank,
    values,
    names: DIMENSION_NAMES.map(nameIn),
    agent,
    referrer,
    country: place.slice(0, 2),
    bot: isBot(nameIn('agent')),
    link: nameIn('link'),
    key: textAt(block, 'link', row),
  }
}

export function createSingles(db: Db) {
  const blocks = blockCollection(db)
  const inTurn = pLimit(1)

  function prepared({ peopleOnly, from = 0, to = LAST_TIME, ...rest }: VisitFilter) {
    const selection: Selection = { ...rest, ...(peopleOnly && { bots: 'exclude' }) }
    const conditions = [
      ...conditionsOf(selection),
      { column: 'link', accepts: (link: string) => link !== ERASED },
    ]
    return { selection, conditions, from, to }
  }

  function between<Found extends object = BlockRecord>(
    selection: Selection,
    from: number,
    to: number,
    projection: object,
  ) {
    const { filter, hint } = blocksOf(selection)
    const hour = { $gte: Math.floor(from / HOUR_MS), $lte: Math.floor(to / HOUR_MS) }
    const times = { 'details.to': { $gte: from }, 'details.from': { $lte: to } }
    return blocks.find<Found>(
      { ...filter, hour, ...times },
      { hint, projection, sort: { hour: -1 }, batchSize: HEADS_IN_A_LOT },
    )
  }

  /** The ids of the blocks, by their last visits. Whole hours are taken, since only those come in order. */
  async function* heads(selection: Selection, from: number, to: number): AsyncGenerator<Head[]> {
    const waiting: Head[] = []
    function* inLots() {
      let lot: Head[] = []
      let bytes = 0
      for (const head of waiting.splice(0).sort((a, b) => (b.details?.to ?? 0) - (a.details?.to ?? 0))) {
        if (lot.length >= BLOCKS_IN_A_READ || (lot.length > 0 && bytes + head.bytes > BYTES_IN_A_READ)) {
          yield lot
          lot = []
          bytes = 0
        }
        lot.push(head)
        bytes += head.bytes
      }
      if (lot.length > 0) yield lot
    }
    const projection = { hour: 1, 'details.to': 1, bytes: { $bsonSize: '$$ROOT' } }
    for await (const head of between<Head>(selection, from, to, projection)) {
      if (waiting.length >= BLOCKS_IN_A_READ && head.hour !== waiting.at(-1)?.hour) yield* inLots()
      waiting.push(head)
    }
    yield* inLots()
  }

  /** Blocks overlap in time, so this reads on until no further one can hold a newer visit than those at hand. */
  async function gather({ filter, limit, maxCharacters, after }: Gathering): Promise<Gathered> {
    if (filter.links?.length === 0) return { texts: [] }
    const { selection, conditions, ...range } = prepared(filter)
    const to = Math.min(range.to, after?.at ?? Infinity)
    let held: SingleVisit[] = []
    let characters = 0
    /** The last visit that there was room for. */
    let oldest: Place | undefined
    const from = () => oldest?.at ?? range.from

    function keepNewest(): void {
      const sorted = held.sort(newestFirst)
      held = []
      characters = 0
      for (const visit of sorted) {
        held.push(visit)
        characters += charactersOf(visit)
        if (held.length < limit && characters < maxCharacters) continue
        oldest = visit
        return
      }
    }

    function take(id: string, block: Block): void {
      for (const row of rowsOf(block, conditions, from(), to)) {
        const place = { at: block.times[row] ?? 0, rank: `${id}:${String(row).padStart(5, '0')}` }
        if (after && place.at === after.at && place.rank >= after.rank) continue
        if (oldest && newestFirst(oldest, place) < 0) continue
        const visit = singleAt(block, row, place)
        held.push(visit)
        characters += charactersOf(visit)
      }
      const slack = oldest ? 1.5 : 1
      if (held.length >= limit * slack || characters >= maxCharacters * slack) keepNewest()
    }

    async function takeBlocks(lot: Head[]): Promise<void> {
      const ids = lot.map(({ _id }) => _id)
      for await (const record of blocks.find(
        { _id: { $in: ids } },
        { projection: { marks: 0, visitors: 0 } },
      )) {
        await giveWay()
        if (record.details) take(record._id, decode(record))
      }
    }

    for await (const lot of heads(selection, from(), to)) {
      if ((lot[0]?.details?.to ?? 0) < from()) break
      const isSmall = lot.reduce((sum, { bytes }) => sum + bytes, 0) <= SMALL_READ_BYTES
      await (isSmall ? takeBlocks(lot) : inTurn(takeBlocks, lot))
    }
    keepNewest()
    const texts: string[] = []
    for (let start = 0; start < held.length; start += VISITS_IN_A_TEXT)
      texts.push(JSON.stringify(held.slice(start, start + VISITS_IN_A_TEXT)))
    return { texts, last: oldest && { at: oldest.at, rank: oldest.rank } }
  }

  /** Each block with its rows that fit, and with `more` columns than that takes. */
  async function* fitting(filter: Omit<VisitFilter, 'where'>, more: string[] = []) {
    if (filter.links?.length === 0) return
    const { selection, conditions, from, to } = prepared(filter)
    const columns = [...conditions.map(({ column }) => column), ...more].map((name) => `columns.${name}`)
    const needed = ['hour', 'visits', 'quarters', 'details.times', ...columns]
    for await (const record of between(
      selection,
      from,
      to,
      Object.fromEntries(needed.map((name) => [name, 1])),
    )) {
      await giveWay()
      const block = decode(record)
      yield { block, rows: rowsOf(block, conditions, from, to) }
    }
  }

  return {
    gather,

    async count(filter: Omit<VisitFilter, 'where'>): Promise<number> {
      let count = 0
      for await (const { rows } of fitting(filter)) count += rows.length
      return count
    },

    async countChoices(filter: Omit<VisitFilter, 'where'>): Promise<Counts> {
      const counts: Counts = new Map()
      for await (const { block, rows } of fitting(filter, ['choice']))
        countNames(columnOf(block, 'choice'), rows, counts)
      return counts
    },
  }
}
