// Reads visits one by one, newest first.
import type { Db } from 'mongodb'
import { giveWay } from '../../../platform/slices.js'
import { HOUR_MS } from '../capture/batch.js'
import { DIMENSION_NAMES, isBot } from '../dimensions.js'
import { type Block, type BlockRecord, columnOf, decode, ERASED, textAt } from '../store/block.js'
import { blockCollection, blocksOf } from '../store/blocks.js'
import type { Format1 } from '../store/format-1.js'
import { conditionsOf, rowsOf, type Selection } from './selection.js'
import { totalOf } from './tally.js'

export interface SingleVisit {
  at: number
  bot: boolean
  agent: string
  referrer: string
  country: string
  /** The text of each dimension, in their order. */
  values: string[]
  link: string
  /** `<domain>/<code or path>` */
  key: string
  /** Orders the visits of one millisecond. */
  rank: string
}

/** Both times are included. */
export interface VisitFilter extends Selection {
  owner?: string
  from?: number
  to?: number
  peopleOnly?: boolean
}

type Place = Pick<SingleVisit, 'at' | 'rank'>

const HEADS_IN_A_LOT = 200
const BLOCKS_IN_A_READ = 20
const MAX_LOT = 20_000

const newestFirst = (a: Place, b: Place) => b.at - a.at || (a.rank < b.rank ? 1 : -1)

function singleAt(block: Block, row: number, { at, rank }: Place): SingleVisit {
  const nameIn = (name: string) => columnOf(block, name).names[columnOf(block, name).cells[row] ?? 0] ?? ''
  const values = DIMENSION_NAMES.map((name) => textAt(block, name, row))
  const [agent = '', referrer = '', place = ''] = values
  return {
    at,
    rank,
    values,
    agent,
    referrer,
    country: place.slice(0, 2),
    bot: isBot(nameIn('agent')),
    link: nameIn('link'),
    key: textAt(block, 'link', row),
  }
}

export function createSingles(db: Db, format1: Format1, keptSince: () => number) {
  const blocks = blockCollection(db)

  function prepared({ owner, peopleOnly, from = 0, to = 9e14, ...rest }: VisitFilter) {
    const selection: Selection = {
      ...rest,
      ...(owner && { owners: [owner] }),
      ...(peopleOnly && { bots: 'exclude' }),
    }
    const conditions = [
      ...conditionsOf(selection),
      { column: 'link', accepts: (link: string) => link !== ERASED },
    ]
    return { selection, conditions, from: Math.max(from, keptSince()), to }
  }

  function between(selection: Selection, from: number, to: number, projection: object) {
    const { filter, hint } = blocksOf(selection)
    const hour = { $gte: Math.floor(from / HOUR_MS), $lte: Math.floor(to / HOUR_MS) }
    const times = { 'details.to': { $gte: from }, 'details.from': { $lte: to } }
    return blocks.find(
      { ...filter, hour, ...times },
      { hint, projection, sort: { hour: -1 }, batchSize: HEADS_IN_A_LOT },
    )
  }

  /** The ids of the blocks, by their last visits. Whole hours are taken, since only those come in order. */
  async function* heads(selection: Selection, from: number, to: number): AsyncGenerator<BlockRecord[]> {
    const lot: BlockRecord[] = []
    function* ordered() {
      lot.sort((a, b) => (b.details?.to ?? 0) - (a.details?.to ?? 0))
      while (lot.length > 0) yield lot.splice(0, BLOCKS_IN_A_READ)
    }
    for await (const head of between(selection, from, to, { hour: 1, 'details.to': 1 })) {
      if (lot.length >= BLOCKS_IN_A_READ && head.hour !== lot.at(-1)?.hour) yield* ordered()
      lot.push(head)
    }
    yield* ordered()
  }

  /** Blocks overlap in time, so this reads on until no further one can hold a newer visit than those at hand. */
  async function newest(filter: VisitFilter, limit: number, after?: Place): Promise<SingleVisit[]> {
    if (filter.links?.length === 0) return []
    const { selection, conditions, ...range } = prepared(filter)
    const to = Math.min(range.to, after?.at ?? Infinity)
    let [from, held, sortAt] = [range.from, [] as SingleVisit[], limit]

    function take(id: string, block: Block): void {
      for (const row of rowsOf(block, conditions, from, to)) {
        const place = { at: block.times[row] ?? 0, rank: `${id}:${String(row).padStart(5, '0')}` }
        if (!after || place.at < after.at || place.rank < after.rank) held.push(singleAt(block, row, place))
      }
      if (held.length < sortAt) return
      held = held.sort(newestFirst).slice(0, limit)
      ;[from, sortAt] = [held.at(-1)?.at ?? from, Math.ceil(limit * 1.5)]
    }

    for await (const lot of heads(selection, from, to)) {
      if ((lot[0]?.details?.to ?? 0) < from) break
      const records = await blocks
        .find({ _id: { $in: lot.map(({ _id }) => _id) } }, { projection: { marks: 0, visitors: 0 } })
        .toArray()
      for (const record of records) {
        await giveWay()
        if (record.details) take(record._id, decode(record))
      }
    }
    for await (const pack of format1.packs(selection, from, to)) {
      if (pack.to < from) break
      take(pack.id, pack.block)
    }
    return held.sort(newestFirst).slice(0, limit)
  }

  return {
    newest,

    /** In lots that grow, since most readers want only the first few. */
    async *read(filter: VisitFilter, after?: Place): AsyncGenerator<SingleVisit[]> {
      for (let limit = 100; ; limit = Math.min(limit * 10, MAX_LOT)) {
        const lot = await newest(filter, limit, after)
        yield lot
        if (lot.length < limit) return
        after = lot.at(-1)
      }
    },

    async count(filter: Omit<VisitFilter, 'where'>): Promise<number> {
      if (filter.links?.length === 0) return 0
      const { selection, conditions, from, to } = prepared(filter)
      let count = totalOf(await format1.countByLink(selection, from, to))
      const needed = [
        'hour',
        'visits',
        'quarters',
        'details.times',
        ...conditions.map(({ column }) => `columns.${column}`),
      ]
      for await (const record of between(
        selection,
        from,
        to,
        Object.fromEntries(needed.map((name) => [name, 1])),
      )) {
        await giveWay()
        count += rowsOf(decode(record), conditions, from, to).length
      }
      return count
    },
  }
}
