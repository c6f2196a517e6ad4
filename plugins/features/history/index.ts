// Reads who changed what, and puts a change back.
import { Type } from '@sinclair/typebox'
import type { FastifyInstance } from 'fastify'
import { type FindOptions, ObjectId } from 'mongodb'
import type { AuditQuery, Entry } from '../../../schemas/history.js'
import { type Link, type LinkAddress, LinkChange } from '../../../schemas/links.js'
import { DEFAULT_PAGE_SIZE, Id, type Page, type PageQuery } from '../../../schemas/primitives.js'
import { pageOf, readCursor } from '../../platform/cursor.js'
import { DAY_MS, HOUR_MS } from '../../platform/durations.js'
import { withinTime } from '../../platform/mongo/time-limit.js'
import { isSame } from '../../platform/same.js'
import { defineService } from '../../platform/service.js'
import { giveWay, mapInSlices } from '../../platform/slices.js'
import {
  BusinessRuleError,
  InvalidParameterError,
  NotFoundError,
} from '../../platform/status-pages/errors.js'
import { check } from '../../platform/validation.js'
import type { Caller } from '../access/caller.js'
import type { View } from '../access/index.js'
import { type LinkEvent, untoldCreationOf } from '../links/events.js'
import type { RequestOptions } from '../links/index.js'
import { etagOf, type LinkRecord, type Shown, shownAliases } from '../links/record.js'
import {
  type EntryPeriod,
  type EntryRecord,
  type LinkEntryQuery,
  seenFrom,
  showEntry,
} from '../audit/index.js'

declare module 'fastify' {
  interface FastifyInstance {
    history: ReturnType<typeof createHistory>
  }
}

export type PlacedEntry = Entry & { workspace?: string }

const SECONDS = 5
const DOWNLOAD_SECONDS = 60
const DOWNLOAD_LOT = 1000
/** An entry may hold a megabyte of rules, so a page ends early past this size. */
const PAGE_LENGTH = 4 * 2 ** 20
/** An id is made before its entry's time, by at most an import's slowest lot. */
const ID_LEAD_MS = 600_000

const idAt = (time: number) =>
  ObjectId.createFromTime(Math.min(Math.max(0, Math.floor(time / 1000)), 2 ** 32 - 1))
const newestFirst = (a: EntryRecord, b: EntryRecord) => (a._id.toHexString() < b._id.toHexString() ? 1 : -1)

const entryOf = ({ id, code, tags, keys, ...event }: LinkEvent): EntryRecord => ({
  _id: id,
  type: 'link',
  name: code,
  ...event,
})

/** Up to `limit` entries and one more, or fewer if they are large. */
async function firstOf(
  entries: AsyncIterable<EntryRecord>,
  limit: number,
): Promise<{ rows: EntryRecord[]; limit: number }> {
  const rows: EntryRecord[] = []
  let length = 0
  for await (const entry of entries) {
    await giveWay()
    rows.push(entry)
    if (rows.length > limit || length > PAGE_LENGTH) return { rows, limit: rows.length - 1 }
    length += entry.changes.length
  }
  return { rows, limit }
}

/** Both are newest first. An entry that is in both comes once. */
async function* merged(few: EntryRecord[], many: AsyncIterable<EntryRecord>): AsyncGenerator<EntryRecord> {
  const waiting = few.toReversed()
  for await (const entry of many) {
    for (let next = waiting.at(-1); next && newestFirst(entry, next) > 0; next = waiting.at(-1)) {
      waiting.pop()
      if (!next._id.equals(entry._id)) yield next
    }
    yield entry
  }
  yield* waiting.reverse()
}

/** Takes back what one entry did to the aliases, and leaves those that came or went since as they are. */
function aliasesBefore(link: LinkRecord, change: { from: unknown; to: unknown }): Link['aliases'] {
  const { from, to } = change as Record<'from' | 'to', Link['aliases']>
  const isIn = (list: Link['aliases'], alias: unknown) => list.some((other) => isSame(other, alias))
  return [
    ...shownAliases(link).filter((alias) => isIn(from, alias) || !isIn(to, alias)),
    ...from.filter((alias) => !isIn(to, alias)),
  ]
}

function createHistory(app: FastifyInstance) {
  const { audit } = app
  const { auditRetentionDays: days } = app.settings
  const keptSince = () => (days ? Date.now() - days * DAY_MS : 0)
  if (days)
    app.jobs.everyOnOne('expire-history', HOUR_MS, () => audit.forgetBefore(idAt(keptSince() - ID_LEAD_MS)))

  async function* ofLink(link: LinkRecord, query: LinkEntryQuery): AsyncGenerator<EntryRecord> {
    const at = new Date(keptSince())
    // A link that has never changed holds its only entry itself.
    if (link.born)
      return yield* untoldCreationOf(link)
        .map(entryOf)
        .filter((entry) => entry.at >= at)
    await app.links.bulk.relay(link._id)
    yield* audit.eachOfLink(link._id, at, query)
  }

  async function* untoldCreations(
    view: View,
    query: EntryPeriod & { actor?: string },
    timeLimit: FindOptions,
  ): AsyncGenerator<EntryRecord> {
    for await (const event of app.linkStore.eachUntoldCreation(view, query, timeLimit)) yield entryOf(event)
  }

  /** What the caller's filters and rights leave of the log. */
  async function selectionOf(caller: Caller, query: AuditQuery) {
    const { actor, action, type } = query
    const view = await app.access.visible(caller, 'read', query.all)
    const after = readCursor(Id, query.cursor)
    const from = Math.max(keptSince(), query.from ? Date.parse(query.from) : 0)
    const to = query.to ? Date.parse(query.to) : 8e15
    const period: EntryPeriod = {
      ids: { from: idAt(from - ID_LEAD_MS), before: after ? new ObjectId(after) : idAt(to + 1000) },
      from: new Date(from),
      to: new Date(to),
    }
    // An invitation's entry names an email, so it is for those who may list invitations.
    const seesInvitations = await app.access.has(caller, 'oversee', view.owner ?? null)
    const exceptType = seesInvitations ? undefined : ('invitation' as const)
    return { view, filter: { ...period, workspace: view.owner, actor, action, type, exceptType } }
  }

  type Selection = Awaited<ReturnType<typeof selectionOf>>

  /** A link's first change moves its creation to the other entries, so those must be read after this. */
  async function firstCreations({ view, filter }: Selection, limit: number, seconds: number) {
    const withCreations = (filter.action ?? 'created') === 'created' && (filter.type ?? 'link') === 'link'
    const born = withCreations
      ? await withinTime(seconds, 'actor', (time) => firstOf(untoldCreations(view, filter, time), limit))
      : { rows: [], limit }
    await app.links.bulk.relay()
    return born
  }

  /** A lot of creations at a time, with the other entries of the same stretch, so that nothing is read twice. */
  async function* everyEntry({ view, filter }: Selection): AsyncGenerator<EntryRecord> {
    const { from } = filter.ids
    for (let before: ObjectId | undefined = filter.ids.before; before;) {
      const rest: Selection = { view, filter: { ...filter, ids: { from, before } } }
      const { rows, limit } = await firstCreations(rest, DOWNLOAD_LOT, DOWNLOAD_SECONDS)
      const end = rows[limit]?._id
      yield* merged(rows, audit.each({ ...filter, ids: { from: end ?? from, before } }))
      before = end
    }
  }

  return {
    keep: (events: LinkEvent[]): Promise<void> => audit.keep(events.map(entryOf)),

    async ofLink(
      caller: Caller,
      address: LinkAddress,
      { limit = DEFAULT_PAGE_SIZE, cursor }: PageQuery,
    ): Promise<Page<Entry>> {
      const link = await app.links.own(caller, address, 'read')
      const before = readCursor(Type.Integer(), cursor)
      const page = await firstOf(ofLink(link, { beforeRevision: before }), limit)
      return pageOf(page.rows, page.limit, ({ revision }) => revision, showEntry)
    },

    /** Gives each field that the entry changed the value that it had before. */
    async revert(
      caller: Caller,
      address: LinkAddress,
      id: string,
      options: RequestOptions = {},
    ): Promise<Shown> {
      const link = await app.links.own(caller, address, 'write')
      const { rows } = await firstOf(ofLink(link, { id: new ObjectId(id) }), 1)
      const entry = rows.map(showEntry).find((found) => found.id === id)
      if (!entry) throw new NotFoundError("This link's history has no such entry")
      if (entry.action !== 'updated')
        throw new BusinessRuleError(
          'cannot-revert',
          `Only a change can be reverted, and this entry says that the link was ${entry.action}`,
        )
      // Only a sync gives a link to a file.
      const { managedBy, ...changes } = entry.changes
      if (Object.keys(changes).length === 0)
        throw new BusinessRuleError('cannot-revert', 'This entry changed only which file manages the link')
      const fields = Object.entries(changes).map(([name, change]) => {
        if ('from' in change) return [name, name === 'aliases' ? aliasesBefore(link, change) : change.from]
        throw new BusinessRuleError(
          'cannot-revert',
          'This entry changed the password, and old passwords are not kept: edit the link instead',
        )
      })
      const change = check(LinkChange, Object.fromEntries(fields))
      // The aliases are worked out from the link as it was read.
      const ifMatch = options.ifMatch ?? (change.aliases ? etagOf(link) : undefined)
      return app.links.update(caller, address, change, { ...options, ifMatch })
    },

    async audit(caller: Caller, query: AuditQuery): Promise<Page<Entry>> {
      const { limit = DEFAULT_PAGE_SIZE } = query
      const { view, filter } = await selectionOf(caller, query)
      const born = await firstCreations({ view, filter }, limit, SECONDS)
      const stored = await withinTime(SECONDS, query.actor ? 'actor' : 'action', (time) =>
        firstOf(audit.each(filter, time), limit),
      )
      const rows = new Map([...born.rows, ...stored.rows].map((row) => [row._id.toHexString(), row]))
      return pageOf(
        [...rows.values()].sort(newestFirst),
        Math.min(born.limit, stored.limit),
        ({ _id }) => _id,
        (entry) => showEntry(seenFrom(view.owner, entry)),
      )
    },

    /** Every page of `audit`, read as it is written out. */
    async wholeAudit(caller: Caller, query: AuditQuery): Promise<AsyncIterable<PlacedEntry>> {
      const { view, filter } = await selectionOf(caller, query)
      for (const field of ['limit', 'cursor'] as const)
        if (query[field] !== undefined)
          throw new InvalidParameterError(
            field,
            'cannot be given beside format=csv, which gives every entry',
          ).because('excludes', { other: 'format' })
      return mapInSlices(everyEntry({ view, filter }), (entry) => ({
        ...showEntry(seenFrom(view.owner, entry)),
        workspace: (view.owner ?? entry.workspaces[0])?.toHexString(),
      }))
    },
  }
}

export default defineService(
  'history',
  ['settings', 'jobs', 'access', 'audit', 'linkStore', 'links'],
  createHistory,
)
