// Keeps deleted links for a time, with their statistics, so that a delete can be undone.
import { Type } from '@sinclair/typebox'
import type { FastifyInstance } from 'fastify'
import { type Filter, ObjectId } from 'mongodb'
import { DAY_MS } from '../../platform/durations.js'
import type { TrashResult } from '../../../schemas/bulk.js'
import type { Trashed, TrashQuery } from '../../../schemas/history.js'
import { DEFAULT_PAGE_SIZE, Id } from '../../../schemas/primitives.js'
import { pageOf, readCursor } from '../../platform/cursor.js'
import { withinTime } from '../../platform/mongo/time-limit.js'
import { defineService } from '../../platform/service.js'
import { mapInSlices } from '../../platform/slices.js'
import { ConflictError, HttpError, NotFoundError } from '../../platform/status-pages/errors.js'
import { type Caller, permit } from '../access/caller.js'
import { DEFAULT_DOMAIN } from '../domains/record.js'
import { byWordStart, checkOf, refuseManyWords } from './catalogue/selection.js'
import { trashCutoff } from './conflicts.js'
import { NoSuchLinkError, type Outcome, type Plan, withFields } from './edits.js'
import {
  addressesOf,
  ERASE_NOW,
  inTrash,
  type LinkRecord,
  linkIn,
  type Shown,
  type TrashRecord,
} from './record.js'
import { trashCollection } from './repository.js'
import { decodedCode, splitShortUrl } from './short-urls.js'
import { searchWords } from './words.js'
import type { Staleness } from './totals.js'
import { movedTo } from './moves-and-blocks.js'

declare module 'fastify' {
  interface FastifyInstance {
    trash: ReturnType<typeof createTrash>
  }
}

const EMPTY_EVERY_MS = 60_000
const LOT = 500
const Position = Type.Tuple([Type.Integer({ minimum: 0, maximum: 8e15 }), Id])

const SEARCH_SECONDS = 15

const notInTrash = () => new NotFoundError('The trash has no such link').because('not-in-trash')

const erased: Plan<TrashRecord> = (record) => ({ ...record, trash: { ...record.trash, at: ERASE_NOW } })

function asRefusal(error: unknown): HttpError {
  if (error instanceof HttpError) return error
  throw error
}

function whyNotRestored(error: HttpError, link: Pick<LinkRecord, 'code' | 'aliases'>): HttpError {
  if (error.code !== 'code-taken' || error.errors?.[0]?.reason === 'code-too-close') return error
  const { code } = link.aliases?.[Number(error.errors?.[0]?.field.split('.')[1])] ?? link
  const message = `Another link has the code '${code}' now. This one stays in the trash: delete the other first`
  return new ConflictError('code-taken', 'code', message).because('code-taken-meanwhile', { code })
}

/** As the list searches: by the starts of words, or by a short URL. */
function fitting(search = ''): Filter<TrashRecord>[] {
  if (!search.trim()) return []
  const terms = searchWords(search)
  refuseManyWords(terms)
  const code = decodedCode(splitShortUrl(search.trim()).code).normalize('NFC')
  const named = [{ 'trash.link.code': code }, { 'trash.link.aliases.code': code }]
  const worded = { $and: terms.map((term) => checkOf(byWordStart(term, 'trash.link.words'))) }
  return [{ $or: terms.length > 0 ? [...named, worded] : named }]
}

function createTrash(app: FastifyInstance) {
  const trash = trashCollection(app.database.db)
  const { bulk, present, presentWith, totals } = app.links
  const kept = () => ({ 'trash.at': { $gt: trashCutoff(app) } })

  app.jobs.everyOnOne('empty-trash', EMPTY_EVERY_MS, async (signal) => {
    while (!signal.aborted) {
      const due = await trash
        .find({ 'trash.at': { $lte: trashCutoff(app) } }, { projection: { _id: 1 }, limit: LOT })
        .toArray()
      if (due.length === 0) return
      await bulk.erase(due.map(({ _id }) => _id))
    }
  })

  async function own(caller: Caller, id: string): Promise<TrashRecord> {
    permit(caller, 'write')
    const found = await trash.findOne({ _id: new ObjectId(id), ...kept() })
    if (!found || !(await app.access.can(caller, 'write', found.trash.link.owner))) throw notInTrash()
    return found
  }

  /** Read a few at a time, since a link may be large. */
  async function* shown(ids: ObjectId[], staleness: Staleness): AsyncGenerator<Trashed> {
    const records = trash.find(
      { _id: { $in: ids }, ...kept() },
      { sort: { 'trash.at': -1, _id: -1 }, batchSize: 25 },
    )
    const links = records.map((record) => ({ ...linkIn(record), deletedAt: record.trash.at }))
    yield* mapInSlices(totals.join(links), async ([link, counts]) => ({
      id: link._id.toHexString(),
      deletedAt: link.deletedAt.toISOString(),
      erasedAt: new Date(link.deletedAt.getTime() + app.settings.trashDays * DAY_MS).toISOString(),
      link: await presentWith(link, { ...counts, ...staleness }),
    }))
  }

  function restored(record: TrashRecord) {
    if (record.trash.at <= trashCutoff(app)) throw notInTrash()
    return linkIn(record)
  }

  /** Changes the links that fit, and leaves them in the trash. For features that have already asked `access`. */
  async function editEach(
    caller: Caller,
    filter: Filter<TrashRecord>,
    plan: (link: LinkRecord) => LinkRecord,
  ): Promise<void> {
    function planInTrash(record: TrashRecord): TrashRecord {
      const link = linkIn(record)
      const after = record.trash.at > ERASE_NOW ? plan(link) : link
      return after === link ? record : inTrash(after, record.trash.at)
    }
    const cursor = trash.find({ ...filter, 'trash.at': { $gt: ERASE_NOW } }, { batchSize: LOT })
    try {
      while (await cursor.hasNext()) {
        const outcomes = await bulk.edit(caller, cursor.readBufferedDocuments(), planInTrash)
        // One that is not found has just been restored or erased.
        for (const { error } of outcomes) if (error && !(error instanceof NoSuchLinkError)) throw error
      }
    } finally {
      await cursor.close()
    }
  }

  /** Links on the default host's own domain are looked for only while it is known to have some. */
  async function noteRestored(outcomes: Pick<Outcome, 'link' | 'changed'>[]): Promise<void> {
    const hosts = new Set(
      outcomes.flatMap(({ link, changed }) =>
        changed ? addressesOf(link).flatMap(({ domain }) => domain || []) : [],
      ),
    )
    const atDefaultHost = [...hosts].filter((host) => app.domains.find(host) === DEFAULT_DOMAIN)
    if (atDefaultHost.length > 0) await app.changes.announce('domains', atDefaultHost, async () => {})
  }

  /** Each fails alone. `afterLot` hears how some of them went. */
  async function editMany(
    caller: Caller,
    ids: string[],
    plan: Plan<TrashRecord>,
    afterLot: (outcomes: Outcome[]) => Promise<void>,
  ): Promise<TrashResult> {
    permit(caller, 'write')
    const errors = new Map<string, HttpError>(ids.map((id) => [id, notInTrash()]))
    const counts = { matched: 0, changed: 0 }
    const filter = { _id: { $in: [...errors.keys()].map((id) => new ObjectId(id)) }, ...kept() }
    // Of two with one code, the one that was deleted last comes back.
    const cursor = trash.find(filter, { sort: { 'trash.at': -1 }, batchSize: 100 })
    const roles = new Map<string, boolean | HttpError>()
    try {
      while (await cursor.hasNext()) {
        const allowed: TrashRecord[] = []
        for (const record of cursor.readBufferedDocuments()) {
          const { owner } = record.trash.link
          const may =
            roles.get(String(owner)) ?? (await app.access.can(caller, 'write', owner).catch(asRefusal))
          roles.set(String(owner), may)
          if (may === true) allowed.push(record)
          else if (may) errors.set(record._id.toHexString(), may)
        }
        const outcomes = await bulk.edit(caller, allowed, plan)
        for (const { link, error } of outcomes) {
          if (error) errors.set(link._id.toHexString(), whyNotRestored(error, link))
          else errors.delete(link._id.toHexString())
        }
        counts.matched += allowed.length
        counts.changed += outcomes.filter(({ changed }) => changed).length
        await afterLot(outcomes)
      }
    } finally {
      await cursor.close()
    }
    return {
      ...counts,
      failed: errors.size,
      errors: [...errors].map(([id, error]) => ({ id, ...error.toItem() })),
    }
  }

  return {
    /** For an undo, which restores with a plan of its own. */
    restored,
    noteRestored,

    restoreMany: (caller: Caller, ids: string[]) => editMany(caller, ids, restored, noteRestored),

    eraseMany: (caller: Caller, ids: string[]) =>
      editMany(caller, ids, erased, (outcomes) =>
        bulk.erase(outcomes.flatMap(({ link, changed }) => (changed ? link._id : []))),
      ),

    /** Changes the links in the trash that a host's entry in the blocklist has blocked. */
    editBlockedFor: (caller: Caller, host: string, plan: (link: LinkRecord) => LinkRecord): Promise<void> =>
      editEach(caller, { 'trash.link.blocked': host }, plan),

    /** Gives one workspace's trash to another. Each link keeps the time at which it is erased. */
    handOver: ({ caller, from, to }: { caller: Caller; from: ObjectId; to: ObjectId }): Promise<void> =>
      editEach(caller, { 'trash.link.owner': from }, (link) => withFields(link, movedTo(to, link))),

    /** The last deleted first. */
    async list(caller: Caller, { limit = DEFAULT_PAGE_SIZE, cursor, all, search }: TrashQuery) {
      const { owner } = await app.access.visible(caller, 'read', all)
      const [at, id] = readCursor(Position, cursor) ?? []
      const after = id
        ? [
            { 'trash.at': { $lte: new Date(at ?? 0) } },
            { $or: [{ 'trash.at': { $lt: new Date(at ?? 0) } }, { _id: { $lt: new ObjectId(id) } }] },
          ]
        : []
      const filter = { 'trash.link.owner': owner, $and: [kept(), ...after, ...fitting(search)] }
      const rows = await withinTime(SEARCH_SECONDS, 'search', (time) =>
        trash
          .find(filter, {
            sort: { 'trash.at': -1, _id: -1 },
            limit: limit + 1,
            projection: { 'trash.at': 1 },
            ...time,
          })
          .toArray(),
      )
      const { items, nextCursor } = pageOf(
        rows,
        limit,
        (row) => [row.trash.at.getTime(), row._id],
        ({ _id }) => _id,
      )
      const staleness = items.length > 0 ? await totals.waitForVisits() : {}
      return { items: shown(items, staleness), nextCursor }
    },

    async restore(caller: Caller, id: string): Promise<Shown> {
      const record = await own(caller, id)
      const link = await bulk.editOne(caller, record, restored).catch((error) => {
        throw whyNotRestored(asRefusal(error), record.trash.link)
      })
      await noteRestored([{ link, changed: true }])
      return present(link, await totals.checkStaleness())
    },

    async erase(caller: Caller, id: string): Promise<void> {
      const { _id } = await bulk.editOne(caller, await own(caller, id), erased)
      await bulk.erase([_id])
    },
  }
}

export default defineService(
  'trash',
  ['settings', 'database', 'changes', 'jobs', 'access', 'domains', 'links'],
  createTrash,
)
