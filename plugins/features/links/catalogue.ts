import { Type } from '@sinclair/typebox'
import type { FastifyInstance } from 'fastify'
import { type Filter, MongoOperationTimeoutError, MongoServerError, ObjectId } from 'mongodb'
import type { Link, LinkFilter, LinkQuery, Tag } from '../../../schemas/links.js'
import { DEFAULT_PAGE_SIZE, Id, type Page, type PageQuery } from '../../../schemas/primitives.js'
import { pageOf, readCursor } from '../../platform/cursor.js'
import { defineService } from '../../platform/service.js'
import { InvalidParameterError, NotFoundError } from '../../platform/status-pages/errors.js'
import { type Caller, permit } from '../accounts/caller.js'
import { type LinkRecord, tagName } from './record.js'
import { linkCollection } from './repository.js'

declare module 'fastify' {
  interface FastifyInstance {
    catalogue: ReturnType<typeof createCatalogue>
  }
}

const SEARCH_SECONDS = 2
const TIME_EXPIRED = 50

const literal = (text: string) => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&').replaceAll('\0', '\\x00')

function containing(q: string): Filter<LinkRecord>[] {
  const text = q.normalize('NFC').toWellFormed()
  const pattern = (source: string) => ({ $regex: literal(source), $options: 'i' })
  // A destination is stored percent-encoded, and people search for what they typed.
  const inUrl = [...new Set([text, encodeURI(text)])].map((spelling) => ({ url: pattern(spelling) }))
  return [{ code: pattern(text) }, { title: pattern(text) }, ...inUrl]
}

/** Lists, searches and tags: everything that reads many links at once. */
function createCatalogue(app: FastifyInstance) {
  const links = linkCollection(app.database.db)
  const bulk = linkCollection(app.database.patient)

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
      ...(domain && { domain: app.domains.named(domain) }),
      ...((from ?? to) && {
        createdAt: { $gte: from ? new Date(from) : undefined, $lte: to ? new Date(to) : undefined },
      }),
      ...(q && { $or: containing(q) }),
    }
  }

  /** A filter that no index answers reads link after link, so it gets a time limit. */
  async function bounded<T>(
    field: string,
    search: (options: { timeoutMS: number }) => Promise<T>,
  ): Promise<T> {
    try {
      return await search({ timeoutMS: SEARCH_SECONDS * 1000 })
    } catch (error) {
      const expired =
        error instanceof MongoOperationTimeoutError ||
        (error instanceof MongoServerError && error.code === TIME_EXPIRED)
      if (!expired || !app.changes.isReachable()) throw error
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
      { $group: { _id: '$tags', links: { $sum: 1 }, visits: { $sum: '$total' }, bots: { $sum: '$bots' } } },
      { $sort: { _id: 1 } },
      { $limit: limit },
      { $project: { _id: 0, name: '$_id', links: 1, visits: 1, bots: 1 } },
    ]
    return bulk.aggregate<Tag>(stages, { hint: { tags: 1, owner: 1, createdAt: 1, _id: 1 } }).toArray()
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
    if (!name || (await bulk.updateMany(filter, stages)).matchedCount === 0)
      throw new NotFoundError('None of your links has this tag')
  }

  return {
    async list(caller: Caller, query: LinkQuery): Promise<Page<Link>> {
      const { sort = '-createdAt', limit = DEFAULT_PAGE_SIZE } = query
      const filter = matching(caller, query)
      const after = readCursor(
        Type.Tuple([Type.Literal(sort), Type.Integer({ minimum: -8e15, maximum: 8e15 }), Id]),
        query.cursor,
      )
      const field = sort.endsWith('visits') ? 'total' : 'createdAt'
      const [direction, beyond] = sort.startsWith('-') ? ([-1, '$lt'] as const) : ([1, '$gt'] as const)
      const narrowed = filter.tags ?? (filter.domain || undefined)
      const hint = narrowed ? undefined : { ...(!query.all && { owner: 1 }), [field]: 1, _id: 1 }

      // Two index ranges, the cursor's ties and then the rest, keep a deep page as quick as the first.
      const value = after && (field === 'total' ? after[1] : new Date(after[1]))
      const ranges = after
        ? [{ [field]: value, _id: { [beyond]: new ObjectId(after[2]) } }, { [field]: { [beyond]: value } }]
        : [{}]
      await app.visits.settle()
      const rows: LinkRecord[] = []
      for (const range of ranges) {
        const options = {
          sort: { [field]: direction, _id: direction },
          hint,
          limit: limit + 1 - rows.length,
          batchSize: limit + 1,
        }
        if (rows.length <= limit)
          rows.push(
            ...(await bounded(query.q ? 'q' : 'sort', (time) =>
              links.find({ $and: [filter, range] }, { ...options, ...time }).toArray(),
            )),
          )
      }
      return pageOf(rows, limit, (link) => [sort, Number(link[field]), link._id], app.links.show)
    },

    /** Every link that fits, oldest first. */
    async each(caller: Caller, filter: LinkFilter): Promise<AsyncIterable<LinkRecord>> {
      const matched = matching(caller, filter)
      await app.visits.settle()
      return bulk.find(matched, { sort: { createdAt: 1, _id: 1 }, batchSize: 500, timeoutMode: 'iteration' })
    },

    async idsOf(caller: Caller, filter: LinkFilter): Promise<string[]> {
      const rows = await bounded('tag', (time) =>
        links.find(matching(caller, filter), { projection: { _id: 1 }, ...time }).toArray(),
      )
      return rows.map(({ _id }) => _id.toHexString())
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
