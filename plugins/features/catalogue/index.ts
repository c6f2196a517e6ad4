import { Type } from '@sinclair/typebox'
import type { FastifyInstance } from 'fastify'
import { type Filter, MongoServerError, ObjectId } from 'mongodb'
import pLimit from 'p-limit'
import type { Link, LinkFilter, LinkQuery, Tag } from '../../../schemas/links.js'
import { DEFAULT_PAGE_SIZE, Id, type Page, type PageQuery, type Window } from '../../../schemas/primitives.js'
import { pageOf, readCursor } from '../../platform/cursor.js'
import { defineService } from '../../platform/service.js'
import { collect, mapInSlices } from '../../platform/slices.js'
import { InvalidParameterError, NotFoundError } from '../../platform/status-pages/errors.js'
import { type Caller, permit } from '../access/caller.js'
import { containing, type Criteria, narrowing, type Order } from './criteria.js'
import { type Listed, stubsStage, wholeLinks } from './pages.js'
import { type LinkRecord, tagName } from '../links/record.js'
import { linkCollection } from '../links/repository.js'

declare module 'fastify' {
  interface FastifyInstance {
    catalogue: ReturnType<typeof createCatalogue>
  }
}

const SEARCH_SECONDS = 2
const TIME_EXPIRED = 50
const SUMS = { links: { $sum: 1 }, visits: { $sum: '$total' }, bots: { $sum: '$bots' } }

/** Lists, searches and tags: everything that reads many links at once. */
function createCatalogue(app: FastifyInstance) {
  const links = linkCollection(app.database.db)
  // Searches must not take every connection to the database.
  const inTurn = pLimit(16)

  function matching(
    caller: Caller,
    { q, tag, domain, from, to, all }: LinkFilter,
    scope: 'read' | 'write' = 'read',
  ): Filter<LinkRecord> {
    const owner = new ObjectId(permit(caller, scope))
    if (all) permit(caller, 'admin')
    return {
      ...(!all && { owner }),
      ...(tag && { tags: { $eq: tagName(tag), $exists: true } }),
      ...(domain && { domain: { $in: app.domains.storedAs(domain) } }),
      ...((from ?? to) && {
        createdAt: { $gte: from ? new Date(from) : undefined, $lte: to ? new Date(to) : undefined },
      }),
      ...(q && { $or: containing(q) }),
    }
  }

  /** A filter that no index answers reads link after link, so it gets a time limit. */
  async function bounded<T>(
    field: string,
    search: (options: { maxTimeMS: number }) => Promise<T>,
  ): Promise<T> {
    try {
      return await inTurn(() => search({ maxTimeMS: SEARCH_SECONDS * 1000 }))
    } catch (error) {
      if (!(error instanceof MongoServerError) || error.code !== TIME_EXPIRED) throw error
      throw new InvalidParameterError(
        field,
        `takes over ${SEARCH_SECONDS} s among this many links; narrow the list by tag, domain or dates`,
      )
    }
  }

  async function tagsOf(filter: Filter<LinkRecord>, names: object, limit: number): Promise<Tag[]> {
    await app.visits.settle()
    const stages = [
      { $match: { ...filter, tags: { $exists: true, ...names } } },
      { $unwind: '$tags' },
      { $match: { tags: names } },
      { $group: { _id: '$tags', ...SUMS } },
      { $sort: { _id: 1 } },
      { $limit: limit },
      { $project: { _id: 0, name: '$_id', links: 1, visits: 1, bots: 1 } },
    ]
    return collect(
      links.aggregate<Tag>(stages, { hint: { tags: 1, owner: 1, createdAt: 1, _id: 1 }, batchSize: 2000 }),
    )
  }

  /** Takes a tag off its links, putting `replacement` in its place where that is not there already. */
  async function retag(
    caller: Caller,
    name: string,
    all: boolean | undefined,
    replacement?: string,
  ): Promise<void> {
    const [old, added] = [{ $literal: tagName(name) }, { $literal: replacement }]
    const without = { $filter: { input: '$tags', cond: { $ne: ['$$this', old] } } }
    const renamed = { $map: { input: '$tags', in: { $cond: [{ $eq: ['$$this', old] }, added, '$$this'] } } }
    const tags =
      replacement === undefined ? without : { $cond: [{ $in: [added, without] }, without, renamed] }
    const stages = [
      { $set: { tags, updatedAt: '$$NOW' } },
      { $set: { tags: { $cond: [{ $eq: ['$tags', []] }, '$$REMOVE', '$tags'] } } },
    ]
    const filter = matching(caller, { tag: name, all }, 'write')
    if (!name || (await links.updateMany(filter, stages)).matchedCount === 0)
      throw new NotFoundError('None of your links has this tag')
  }

  const shown = (rows: Listed[]) => mapInSlices(wholeLinks(links, rows), app.links.show)

  async function streamList(caller: Caller, query: LinkQuery) {
    const { sort = '-createdAt', limit = DEFAULT_PAGE_SIZE } = query
    const filter = matching(caller, query)
    const after = readCursor(
      Type.Tuple([Type.Literal(sort), Type.Integer({ minimum: -8e15, maximum: 8e15 }), Id]),
      query.cursor,
    )
    const field = sort.endsWith('visits') ? 'total' : 'createdAt'
    const [direction, beyond] = sort.startsWith('-') ? ([-1, '$lt'] as const) : ([1, '$gt'] as const)
    const narrowed = filter.tags ?? (query.domain && app.domains.named(query.domain))
    const hint = narrowed ? undefined : { ...(!query.all && { owner: 1 }), [field]: 1, _id: 1 }

    // Two index ranges, the cursor's ties and then the rest, keep a deep page as quick as the first.
    const value = after && (field === 'total' ? after[1] : new Date(after[1]))
    const ranges = after
      ? [{ [field]: value, _id: { [beyond]: new ObjectId(after[2]) } }, { [field]: { [beyond]: value } }]
      : [{}]
    await app.visits.settle()
    const rows: Listed[] = []
    for (const range of ranges) {
      if (rows.length > limit) break
      const stages = [
        { $match: { $and: [filter, range] } },
        { $sort: { [field]: direction, _id: direction } },
        { $limit: limit + 1 - rows.length },
        stubsStage(limit),
      ]
      rows.push(
        ...(await bounded(query.q ? 'q' : 'sort', (time) =>
          collect(links.aggregate<Listed>(stages, { hint, batchSize: limit + 1, ...time })),
        )),
      )
    }
    const { items, nextCursor } = pageOf(
      rows,
      limit,
      (link) => [sort, Number(link[field]), link._id],
      (link) => link,
    )
    return { items: shown(items), nextCursor }
  }

  /** For interfaces that page by number. It reads every link that fits, so it is for modest accounts. */
  async function streamNumbered(
    caller: Caller,
    criteria: Criteria,
    { by, direction }: Order,
    { offset, limit }: Window,
  ) {
    const filter = { $and: [matching(caller, criteria), ...narrowing(criteria)] }
    await app.visits.settle()
    const computed =
      by === 'people' ? { $subtract: ['$total', '$bots'] } : by === 'random' ? { $rand: {} } : undefined
    const order = computed
      ? [{ $set: { order: computed } }, { $sort: { order: direction, _id: direction } }]
      : [{ $sort: { [by]: direction, _id: direction } }]
    const stages = [{ $match: filter }, ...order, { $skip: offset }, { $limit: limit }, stubsStage(limit)]
    const [rows, total] = await bounded('page', (time) =>
      Promise.all([
        collect(links.aggregate<Listed>(stages, { batchSize: 2000, ...time })),
        links.countDocuments(filter, time),
      ]),
    )
    return { items: shown(rows), total }
  }

  return {
    /** These two give their links one by one, for replies that are sent as they are read. */
    streamList,
    streamNumbered,

    async list(caller: Caller, query: LinkQuery): Promise<Page<Link>> {
      const { items, nextCursor } = await streamList(caller, query)
      return { items: await collect(items), nextCursor }
    },

    async numbered(
      caller: Caller,
      criteria: Criteria,
      order: Order,
      window: Window,
    ): Promise<{ items: Link[]; total: number }> {
      const { items, total } = await streamNumbered(caller, criteria, order, window)
      return { items: await collect(items), total }
    },

    async totals(caller: Caller, all: boolean): Promise<Omit<Tag, 'name'>> {
      const stages = [{ $match: matching(caller, { all }) }, { $group: { _id: null, ...SUMS } }]
      await app.visits.settle()
      return (await links.aggregate<Tag>(stages).next()) ?? { links: 0, visits: 0, bots: 0 }
    },

    /** Every link that fits, oldest first. */
    async each(caller: Caller, filter: LinkFilter): Promise<AsyncIterable<LinkRecord>> {
      const matched = matching(caller, filter)
      await app.visits.settle()
      return links.find(matched, { sort: { createdAt: 1, _id: 1 }, batchSize: 500 })
    },

    async idsOf(caller: Caller, filter: LinkFilter): Promise<string[]> {
      return bounded('tag', (time) =>
        collect(
          links
            .find(matching(caller, filter), { projection: { _id: 1 }, batchSize: 5000, ...time })
            .map(({ _id }) => _id.toHexString()),
        ),
      )
    },

    async tags(
      caller: Caller,
      { limit = DEFAULT_PAGE_SIZE, cursor, all }: PageQuery & { all?: boolean },
    ): Promise<Page<Tag>> {
      const tags = await tagsOf(
        matching(caller, { all }),
        { $gt: readCursor(Type.String(), cursor) ?? '' },
        limit + 1,
      )
      return pageOf(
        tags,
        limit,
        ({ name }) => name,
        (tag) => tag,
      )
    },

    /** Renaming to a tag that is there merges the two. */
    async renameTag(caller: Caller, name: string, newName: string, all?: boolean): Promise<Tag> {
      const renamed = tagName(newName)
      await retag(caller, name, all, renamed)
      const [tag] = await tagsOf(matching(caller, { all }, 'write'), { $eq: renamed }, 1)
      return tag ?? { name: renamed, links: 0, visits: 0, bots: 0 }
    },

    removeTag: (caller: Caller, name: string, all?: boolean) => retag(caller, name, all),
  }
}

export default defineService(
  'catalogue',
  ['database', 'changes', 'domains', 'visits', 'links'],
  createCatalogue,
)
