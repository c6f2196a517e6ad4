import { Binary, type Db, type Filter } from 'mongodb'
import { duplicatesIn } from '../../../platform/mongo/driver-errors.js'
import { giveWay } from '../../../platform/slices.js'
import { DAY_MS, NOBODY, readSubject, scattered } from '../capture/batch.js'
import { NAMED_DIMENSIONS, placesIn } from '../dimensions.js'
import type { Projecting } from '../fold/apply.js'
import { CELLS, type Slice } from '../fold/visit-table.js'

/** Up to 2,000 single visits of one link, within a day of each other. Its id is `<link>:<to>:<fold>.<part>`. */
export interface Pack {
  _id: string
  owner: string
  domain: string
  from: number
  to: number
  visits: number
  bots: number
  texts: string[]
  dimensions?: string[]
  /** For each visit, four bytes: its age before `to` doubled, plus one for a bot. Then two for each of its cells. */
  rows: Binary
}

export interface SingleVisit {
  at: number
  bot: boolean
  agent: string
  referrer: string
  country: string
  /** The text of each dimension, in their order. */
  values: string[]
  /** `<domain>/<code or path>` */
  key: string
  /** Orders the visits of one millisecond. */
  rank: string
}

export interface VisitFilter {
  links?: string[]
  owner?: string
  domains?: string[]
  from?: number
  to?: number
  peopleOnly?: boolean
}

const ROW_BYTES = 4 + 2 * CELLS
const timeId = (link: string, time: number) =>
  `${scattered(link)}:${String(Math.max(time, 0)).padStart(15, '0')}`

/** `name` makes the id the same on every run of a fold. */
function packOf(link: ReturnType<typeof readSubject>, slice: Slice, bots: number[], name: string): Pack {
  const { times, cells, texts } = slice
  const [from = 0, to = 0] = [times[0], times.at(-1)]
  const rows = Buffer.allocUnsafe(times.length * ROW_BYTES)
  const view = new DataView(rows.buffer, rows.byteOffset)
  for (let visit = 0; visit < times.length; visit++) {
    view.setUint32(visit * ROW_BYTES, (to - (times[visit] ?? 0)) * 2 + (bots[visit] ?? 0), true)
    for (let cell = 0; cell < CELLS; cell++)
      view.setUint16(visit * ROW_BYTES + 4 + cell * 2, cells[visit * CELLS + cell] ?? 0, true)
  }
  const _id = `${timeId(link.linkId, to)}:${name}`
  return {
    _id,
    owner: link.ownerId,
    domain: link.domain,
    from,
    to,
    visits: times.length,
    bots: bots.reduce((sum, bot) => sum + bot, 0),
    texts,
    dimensions: NAMED_DIMENSIONS,
    rows: new Binary(rows),
  }
}

function unpack(
  { _id, to, texts, rows, dimensions, visits: count }: Pack,
  filter: VisitFilter,
): SingleVisit[] {
  const bytes = Buffer.from(rows.value())
  const { from = -Infinity, to: until = Infinity, peopleOnly } = filter
  const visits: SingleVisit[] = []
  const places = placesIn(dimensions)
  for (let offset = 0; offset < bytes.length; offset += bytes.length / count) {
    const age = bytes.readUInt32LE(offset)
    const [at, bot] = [to - (age >>> 1), age % 2 === 1]
    if (at < from || at > until || (bot && peopleOnly)) continue
    const text = (cell: number) => texts[bytes.readUInt16LE(offset + 4 + 2 * cell)] ?? ''
    const values = places.map((place) => (place < 0 ? '' : text(place + 1)))
    const [agent = '', referrer = '', country = ''] = values
    visits.push({
      at,
      bot,
      agent,
      referrer,
      country,
      values,
      key: readSubject(text(0)).key,
      rank: `${_id}:${String(offset).padStart(5, '0')}`,
    })
  }
  return visits
}

const newestFirst = (a: SingleVisit, b: SingleVisit) => b.at - a.at || (a.rank < b.rank ? 1 : -1)

export function createPacks(db: Db, retentionDays: number) {
  const packs = db.collection<Pack>('visits')
  const keptSince = () => (retentionDays ? Date.now() - retentionDays * DAY_MS : 0)
  const kept = (filter: VisitFilter) => ({
    ...filter,
    from: Math.max(filter.from ?? 0, keptSince()),
    to: filter.to ?? 9e14,
  })

  function matching({ links, owner, domains, from, to }: ReturnType<typeof kept>): Filter<Pack> {
    const ofLinks = links?.map((link) => ({
      _id: { $gte: timeId(link, from), $lt: timeId(link, to + DAY_MS) },
    }))
    const scope = ofLinks
      ? { $or: ofLinks }
      : { _id: { $gt: `${NOBODY};` }, to: { $gte: from, $lt: to + DAY_MS } }
    return { ...scope, owner, domain: domains && { $in: domains }, from: { $lte: to } }
  }

  return {
    project(fold: number): Projecting {
      const made: Pack[] = []
      return {
        addSlice(link, slice, bots, part) {
          const pack = packOf(link, slice, bots, `${fold}.${part}`)
          if (pack.to >= keptSince()) made.push(pack)
        },
        write: async () =>
          made.length > 0 && duplicatesIn(packs.insertMany(made.splice(0), { ordered: false })),
      }
    },

    expire: () => packs.deleteMany({ to: { $lt: keptSince() } }),
    erase: (link: string) =>
      packs.deleteMany({ _id: { $gte: `${scattered(link)}:`, $lt: `${scattered(link)};` } }),

    /** Packs overlap in time, so a visit is given out only once no later pack can hold a newer one. */
    async *read(asked: VisitFilter): AsyncGenerator<SingleVisit[]> {
      if (asked.links?.length === 0) return
      const filter = kept(asked)
      let held: SingleVisit[] = []
      let sortAt = 100
      for await (const next of packs.find(matching(filter), {
        sort: filter.links?.length === 1 ? { _id: -1 } : { to: -1 },
        batchSize: 100,
      })) {
        await giveWay()
        if (held.length >= sortAt) {
          yield held.filter(({ at }) => at > next.to).sort(newestFirst)
          held = held.filter(({ at }) => at <= next.to)
          sortAt = Math.max(100, 2 * held.length)
        }
        held.push(...unpack(next, filter))
      }
      yield held.sort(newestFirst)
    },

    async count(asked: VisitFilter): Promise<number> {
      if (asked.links?.length === 0) return 0
      const filter = kept(asked)
      const inside = { from: { $gte: filter.from }, to: { $lte: filter.to } }
      const visits = { $sum: filter.peopleOnly ? { $subtract: ['$visits', '$bots'] } : '$visits' }
      const whole = await packs
        .aggregate<{ visits: number }>([
          { $match: { $and: [matching(filter), inside] } },
          { $group: { _id: null, visits } },
        ])
        .next()
      let count = whole?.visits ?? 0
      for await (const edge of packs.find({ $and: [matching(filter), { $nor: [inside] }] }))
        count += unpack(edge, filter).length
      return count
    },
  }
}
