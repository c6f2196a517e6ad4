// Keeps the log of who changed what.
import type { FastifyInstance } from 'fastify'
import { type Db, type FindOptions, ObjectId } from 'mongodb'
import type { Action, Actor, Changes, Entry, Kind } from '../../../schemas/history.js'
import type { CollectionSpec } from '../../platform/mongo/collections.js'
import { duplicatesIn, isOutage } from '../../platform/mongo/driver-errors.js'
import { isSame } from '../../platform/same.js'
import { defineService } from '../../platform/service.js'
import { collect, mapInSlices } from '../../platform/slices.js'
import { actorOf, type Caller } from '../access/caller.js'

declare module 'fastify' {
  interface FastifyInstance {
    audit: ReturnType<typeof createAudit>
  }
}

/** Last, so that a backup has an entry for every change that its links show. */
export const historyCollections: CollectionSpec[] = [
  { name: 'history', backup: 'last', shardBy: { field: '_id' } },
]

export interface EntryRecord {
  _id: ObjectId
  at: Date
  action: Action
  actor: Actor | null
  /** As JSON, since a rule's query keys can be any text. */
  changes: string
  /** Whose members may read it: its subject's, and after a move also the one that was left. */
  workspaces: ObjectId[]
  type: Kind
  name: string
  domain?: string
  link?: ObjectId
  revision?: number
  /** For a conversion's entry that names an external id: the link whose erasure takes that away. */
  orderOf?: string
  /** The bulk change that it is part of, and the revision that the link was the same as before. */
  bulk?: { id: ObjectId; from: number }
  /** The user whom `name` and `changes` describe. */
  user?: ObjectId
  /** It was written ahead of its change, and nothing has said since that the change was stored. */
  unconfirmed?: true
}

export const entryCollection = (db: Db) => db.collection<EntryRecord>('history')

export const showEntry = ({ _id, at, actor, action, changes, type, name, domain }: EntryRecord): Entry => ({
  id: _id.toHexString(),
  at: at.toISOString(),
  actor,
  action,
  changes: JSON.parse(changes) as Changes,
  type,
  name,
  domain: domain || null,
})

/** The fields in which two things, as the API shows them, differ. */
export const differences = (before: object | undefined, after: object): Changes =>
  Object.fromEntries(
    Object.entries(after)
      .map(
        ([name, to]: [string, unknown]) =>
          [name, { from: (Reflect.get(before ?? {}, name) as unknown) ?? null, to }] as const,
      )
      .filter(([name, { from, to }]) => name !== 'createdAt' && name !== 'id' && !isSame(from, to)),
  )

/** The workspace that a link left learns only that it left, and not what else the same change did. */
export function seenFrom(workspace: ObjectId | undefined, entry: EntryRecord): EntryRecord {
  if (!workspace || workspace.equals(entry.workspaces[0])) return entry
  const changes = JSON.parse(entry.changes) as Changes
  return { ...entry, changes: JSON.stringify({ workspace: changes.workspace }) }
}

/** Which fields changed, and for a move where to. */
function withoutValues(changes: string): string {
  const fields = Object.entries(JSON.parse(changes) as Changes)
  const kept = fields.map(([name, change]) => [name, name === 'workspace' ? change : { changed: true }])
  return JSON.stringify(Object.fromEntries(kept))
}

interface Deed {
  type: Kind
  action: Action
  name: string
  domain?: string
  /** Whose members may read it. Without one, it is for admins. */
  workspace?: ObjectId | null
  changes?: Changes
  /** The user whom `name` and `changes` describe, so that deleting the account can take them out. */
  user?: ObjectId
}

const changesNothing = ({ action, changes = {} }: Deed) =>
  action === 'updated' && Object.keys(changes).length === 0

/** Entries whose ids and times both lie in these ranges. */
export interface EntryPeriod {
  ids: { from: ObjectId; before: ObjectId }
  from: Date
  to: Date
}

interface EntryQuery extends EntryPeriod {
  workspace?: ObjectId
  actor?: string
  action?: Action
  type?: Kind
  exceptType?: Kind
}

export interface LinkEntryQuery {
  id?: ObjectId
  beforeRevision?: number
}

function createAudit(app: FastifyInstance) {
  const entries = entryCollection(app.database.db)

  const entryOf = (caller: Caller, { workspace, changes = {}, ...deed }: Deed): EntryRecord => ({
    _id: new ObjectId(),
    at: new Date(),
    actor: actorOf(caller),
    ...deed,
    workspaces: workspace ? [workspace] : [],
    changes: JSON.stringify(changes),
  })

  return {
    /** For anything but a link, just after it was done. */
    async record(caller: Caller, deed: Deed): Promise<void> {
      if (!changesNothing(deed)) await entries.insertOne(entryOf(caller, deed))
    },

    /**
     * For a change whose entry no crash may lose: the entry is stored first, and taken back if `write` is refused or
     * gives `null` or `false`. If nobody learns how the write ended, the entry stays and says so.
     */
    async recordAround<Result>(caller: Caller, deed: Deed, write: () => Promise<Result>): Promise<Result> {
      if (changesNothing(deed)) return write()
      const { insertedId: _id } = await entries.insertOne({ ...entryOf(caller, deed), unconfirmed: true })
      const result = await write().catch(async (error) => {
        if (!isOutage(error)) await entries.deleteOne({ _id })
        throw error
      })
      if (result === null || result === false) await entries.deleteOne({ _id })
      else await entries.updateOne({ _id }, { $unset: { unconfirmed: 1 } })
      return result
    },

    /** An entry that comes twice is kept once. */
    async keep(records: EntryRecord[]): Promise<void> {
      await duplicatesIn(entries.insertMany(records, { ordered: false }))
    },

    idsKept: (ids: ObjectId[]): Promise<ObjectId[]> => entries.distinct('_id', { _id: { $in: ids } }),

    /** The newest first. */
    each(query: EntryQuery, timeLimit: FindOptions): AsyncIterable<EntryRecord> {
      const { ids, from, to, workspace, actor, action, type, exceptType } = query
      const filter = {
        _id: { $gte: ids.from, $lt: ids.before },
        at: { $gte: from, $lte: to },
        workspaces: workspace,
        'actor.id': actor,
        action,
        type,
        ...(exceptType && { $nor: [{ type: exceptType }] }),
      }
      return entries.find(filter, { sort: { _id: -1 }, batchSize: 60, ...timeLimit })
    },

    /** The newest first. */
    eachOfLink(
      link: ObjectId,
      from: Date,
      { id, beforeRevision }: LinkEntryQuery,
    ): AsyncIterable<EntryRecord> {
      const filter = {
        link,
        at: { $gte: from },
        ...(id && { _id: id }),
        ...(beforeRevision !== undefined && { revision: { $lt: beforeRevision } }),
      }
      return entries.find(filter, { sort: { revision: -1 }, batchSize: 20 })
    },

    /** The next few hundred entries of a bulk change, or fewer if they are large. */
    async ofBulkChange(id: ObjectId, after?: ObjectId): Promise<EntryRecord[]> {
      const filter = { 'bulk.id': id, ...(after && { _id: { $gt: after } }) }
      const lot: EntryRecord[] = []
      let length = 0
      for await (const entry of entries.find(filter, { sort: { _id: 1 }, limit: 500, batchSize: 100 })) {
        lot.push(entry)
        length += entry.changes.length
        if (length > 2 ** 20) break
      }
      return lot
    },

    async forgetBefore(id: ObjectId): Promise<void> {
      await entries.deleteMany({ _id: { $lt: id } })
    },

    async eraseOrdersOf(links: string[]): Promise<void> {
      for await (const { _id, changes } of entries.find({ orderOf: { $in: links, $exists: true } })) {
        const { externalId, ...rest } = JSON.parse(changes) as Changes
        await entries.updateOne({ _id }, { $set: { changes: JSON.stringify(rest) }, $unset: { orderOf: 1 } })
      }
    },

    /** The entries stay, so that an event which is still on its way cannot be kept anew. */
    async eraseLinks(links: ObjectId[]): Promise<void> {
      const cursor = entries.find(
        { link: { $in: links, $exists: true } },
        { projection: { changes: 1 }, batchSize: 500 },
      )
      while (await cursor.hasNext()) {
        const lot = mapInSlices(cursor.readBufferedDocuments(), ({ _id, changes }) => ({
          updateOne: { filter: { _id }, update: { $set: { changes: withoutValues(changes) } } },
        }))
        await entries.bulkWrite(await collect(lot), { ordered: false })
      }
    },
  }
}

export default defineService('audit', ['database'], createAudit)
