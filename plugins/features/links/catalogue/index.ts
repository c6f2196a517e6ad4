// Lists and searches: everything that reads many links at once.
import { Type } from '@sinclair/typebox'
import type { FastifyInstance } from 'fastify'
import { type Document, ObjectId } from 'mongodb'
import type { Selection } from '../../../../schemas/bulk.js'
import type { LinkFilter, LinkQuery } from '../../../../schemas/links.js'
import { DEFAULT_PAGE_SIZE, Id, type Window } from '../../../../schemas/primitives.js'
import { pageOf, readCursor } from '../../../platform/cursor.js'
import { withinTime } from '../../../platform/mongo/time-limit.js'
import { defineService } from '../../../platform/service.js'
import { collect } from '../../../platform/slices.js'
import { InvalidParameterError } from '../../../platform/status-pages/errors.js'
import type { Caller } from '../../access/caller.js'
import type { Need } from '../../access/index.js'
import { NoSuchLinkError } from '../edits.js'
import type { LinkRecord } from '../record.js'
import { atAddress, linkCollection, NOT_IN_TRASH } from '../repository.js'
import type { Sum } from '../sums.js'
import { readersDeadline, type Staleness, stalenessOf } from '../totals.js'
import { chosenBy } from './chosen.js'
import { type Criteria, narrowing, type Order } from './criteria.js'
import { type Listed, stubsStages, wholeLinks } from './pages.js'
import { createPlanner, SCAN_SECONDS } from './planner.js'
import { type Branch, filterOf, select, type Wanted } from './selection.js'

declare module 'fastify' {
  interface FastifyInstance {
    catalogue: ReturnType<typeof createCatalogue>
  }
}

const SORTED_BY = { createdAt: 'createdAt', updatedAt: 'updatedAt', visits: 'total' } as const

const anyOf = (branches: Branch[]): Document => ({ $or: branches.map(filterOf) })

function createCatalogue(app: FastifyInstance) {
  const links = linkCollection(app.database.db)
  const planner = createPlanner(links)

  const selected = async (caller: Caller, filter: Wanted, need: Need = 'read') =>
    select(app, await app.access.visible(caller, need, filter.all), filter)
  const { totals, copiedTotals, sums } = app.links
  const shown = (rows: Listed[], staleness: Staleness) =>
    app.links.presentEach(wholeLinks(links, rows), staleness)

  /** For a list that goes by visits: whether its totals, and its order, may lack some. */
  async function prepareOrder(fresh: boolean): Promise<Staleness & { staleOrder?: true }> {
    const deadline = readersDeadline()
    const staleness = await totals.prepare(fresh, deadline)
    if (fresh) await copiedTotals.catchUpBy(deadline)
    return staleness.stale || !(await copiedTotals.areCurrent()) ? { ...staleness, staleOrder: true } : {}
  }

  async function streamList(caller: Caller, query: LinkQuery) {
    const { sort = '-createdAt', limit = DEFAULT_PAGE_SIZE, fresh = true } = query
    const branches = await selected(caller, query)
    const after = readCursor(
      Type.Tuple([Type.Literal(sort), Type.Integer({ minimum: -8e15, maximum: 8e15 }), Id]),
      query.cursor,
    )
    const field = SORTED_BY[sort.replace('-', '') as keyof typeof SORTED_BY]
    const [direction, beyond] = sort.startsWith('-') ? ([-1, '$lt'] as const) : ([1, '$gt'] as const)
    const isNarrowed = query.tag || (query.domain && app.domains.named(query.domain))
    const index = isNarrowed ? undefined : { ...(!query.all && { owner: 1 }), [field]: 1, _id: 1 }
    const blame =
      (['q', 'host', 'outsideHosts', 'search', 'status', 'notTag', 'unvisitedSince'] as const).find(
        (name) => query[name],
      ) ?? 'sort'

    // Two index ranges, the cursor's ties and then the rest, keep a deep page as quick as the first.
    const value = after && (field === 'total' ? after[1] : new Date(after[1]))
    const ranges = after
      ? [{ [field]: value, _id: { [beyond]: new ObjectId(after[2]) } }, { [field]: { [beyond]: value } }]
      : [{}]
    const staleness = await (field === 'total' || query.unvisitedSince
      ? prepareOrder(fresh)
      : totals.prepare(fresh))
    const rows: Listed[] = []
    for (const branch of branches) {
      const wanted = rows.length + limit + 1
      for (const range of ranges) {
        if (rows.length === wanted) break
        const within = { ...branch, plain: { ...branch.plain, $and: [range] } }
        rows.push(
          ...(await planner.first(
            within,
            { [field]: direction, _id: direction },
            wanted - rows.length,
            index,
            blame,
          )),
        )
      }
    }
    if (branches.length > 1)
      rows.sort(
        (a, b) =>
          direction *
          (Number(a[field]) - Number(b[field]) || (a._id.toHexString() < b._id.toHexString() ? -1 : 1)),
      )
    const { items, nextCursor } = pageOf(
      rows,
      limit,
      (link) => [sort, Number(link[field]), link._id],
      (link) => link,
    )
    return {
      items: shown(items, stalenessOf(!staleness.stale)),
      nextCursor,
      total: query.count ? await planner.count(branches) : undefined,
      ...staleness,
    }
  }

  /** For interfaces that page by number. It reads every link that fits, so it is for modest accounts. */
  async function streamNumbered(
    caller: Caller,
    criteria: Criteria,
    { by, direction }: Order,
    { offset, limit }: Window,
  ) {
    const filter = { $and: [anyOf(await selected(caller, criteria)), ...narrowing(criteria)] }
    const { stale } = await (by === 'total' || by === 'people' ? prepareOrder(true) : totals.waitForVisits())
    const computed =
      by === 'people' ? { $subtract: ['$total', '$bots'] } : by === 'random' ? { $rand: {} } : undefined
    const order = computed
      ? [{ $set: { order: computed } }, { $sort: { order: direction, _id: direction } }]
      : [{ $sort: { [by]: direction, _id: direction } }]
    const stages = [{ $match: filter }, ...order, { $skip: offset }, { $limit: limit }, ...stubsStages(limit)]
    const [rows, total] = await withinTime(SCAN_SECONDS, 'page', (time) =>
      Promise.all([
        collect(links.aggregate<Listed>(stages, { batchSize: 2000, ...time })),
        links.countDocuments(filter, time),
      ]),
    )
    return { items: shown(rows, stalenessOf(!stale)), total }
  }

  /** The id and size in bytes of every link that fits, in no order. */
  async function* eachId(
    caller: Caller,
    filter: Wanted,
    need: Need,
  ): AsyncGenerator<{ _id: ObjectId; bytes: number }[]> {
    for (const branch of await selected(caller, filter, need)) {
      const reading = await planner.reading(branch)
      const cursor = links.find<{ _id: ObjectId; bytes: number }>(reading.filter, {
        hint: reading.hint,
        projection: { bytes: { $bsonSize: '$$ROOT' } },
        batchSize: 2000,
      })
      try {
        while (await cursor.hasNext()) yield cursor.readBufferedDocuments()
      } finally {
        await cursor.close()
      }
    }
  }

  const oldestFirst = (filter: Document) =>
    links.find(filter, { sort: { createdAt: 1, _id: 1 }, projection: { words: 0, born: 0 }, batchSize: 500 })

  /** Every link that fits, oldest first. `only` has names such as `go.example/menu`. */
  async function each(caller: Caller, filter: Wanted, only?: string[]): Promise<AsyncIterable<LinkRecord>> {
    const named = only?.map((name) => {
      const [domain = '', code = ''] = name.normalize('NFC').split(/\/(.*)/s)
      return atAddress(domain, code)
    })
    const fitting = anyOf(await selected(caller, filter))
    if (filter.unvisitedSince) await prepareOrder(true)
    return oldestFirst({ $and: [fitting, named ? { $or: named.flatMap(({ $or }) => $or) } : {}] })
  }

  return {
    /** These two give their links one by one, for replies that are sent as they are read. */
    streamList,
    streamNumbered,
    eachId,

    /** The filter as one query, to ask again of links that `eachId` gave. */
    queryOf: async (caller: Caller, filter: Wanted, need: Need) =>
      anyOf(await selected(caller, filter, need)),

    async has(caller: Caller, filter: LinkFilter): Promise<boolean> {
      return (await links.findOne(anyOf(await selected(caller, filter)), { projection: { _id: 1 } })) !== null
    },

    async totals(caller: Caller, all: boolean): Promise<Sum> {
      const filter = anyOf(await selected(caller, { all }))
      const { staleOrder } = await prepareOrder(true)
      return staleOrder ? sums.byScan(filter) : sums.ofCopies(filter)
    },

    each,

    /** The links of a selection. An address that names none is refused. */
    async eachChosen(caller: Caller, selection: Selection): Promise<AsyncIterable<LinkRecord>> {
      const { addresses, wanted } = chosenBy(selection)
      if (wanted) return each(caller, wanted)
      const ids: ObjectId[] = []
      for (const [index, address] of addresses.entries()) {
        const link = await app.links.own(caller, address, 'read').catch((error) => {
          if (!(error instanceof NoSuchLinkError)) throw error
          throw new InvalidParameterError(`links.${index}`, 'names no link').because('no-such-link')
        })
        ids.push(link._id)
      }
      return oldestFirst({ _id: { $in: ids }, ...NOT_IN_TRASH })
    },
  }
}

export default defineService(
  'catalogue',
  ['database', 'access', 'members', 'domains', 'links'],
  createCatalogue,
)
