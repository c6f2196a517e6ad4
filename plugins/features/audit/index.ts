// Keeps the log of who changed what.
import type { FastifyInstance } from 'fastify'
import { type FindOptions, ObjectId } from 'mongodb'
import type { Action, Changes, Kind } from '../../../schemas/history.js'
import { duplicatesIn, isDuplicateKey, isOutage } from '../../platform/mongo/driver-errors.js'
import { isSame } from '../../platform/same.js'
import { defineService } from '../../platform/service.js'
import { collect, mapInSlices } from '../../platform/slices.js'
import { HttpError } from '../../platform/status-pages/errors.js'
import { actorOf, type Caller } from '../access/caller.js'
import { createFailedSignIns } from './failed-sign-ins.js'
import { createEntriesOfUsers } from './personal-data.js'
import { entryCollection, type EntryRecord, hidingValues } from './records.js'

export { entryCollection, type EntryRecord, historyCollections, showEntry } from './records.js'

declare module 'fastify' {
  interface FastifyInstance {
    audit: ReturnType<typeof createAudit>
  }
}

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
const withoutValues = (changes: string): string => hidingValues(changes, (field) => field !== 'workspace')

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

/** After any other error, some or all of the change may be stored. */
const isRefusal = (error: unknown): boolean =>
  (error instanceof HttpError && error.statusCode < 500) || isDuplicateKey(error)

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

  /** The caller must learn how their change ended, even if its entry cannot. */
  const settle = (writing: Promise<unknown>) =>
    writing.catch((error: unknown) =>
      app.log.warn({ err: error }, 'An entry of the audit log stays unconfirmed'),
    )

  return {
    recordFailedSignIn: createFailedSignIns(app.database.db),
    ofUsers: createEntriesOfUsers(app.database.db),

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
        if (isRefusal(error)) await settle(entries.deleteOne({ _id }))
        else if (!isOutage(error)) await settle(entries.updateOne({ _id }, { $set: { hasFailed: true } }))
        throw error
      })
      if (result === null || result === false) await settle(entries.deleteOne({ _id }))
      else await settle(entries.updateOne({ _id }, { $unset: { unconfirmed: 1 } }))
      return result
    },

    /** An entry that comes twice is kept once. */
    async keep(records: EntryRecord[]): Promise<void> {
      await duplicatesIn(entries.insertMany(records, { ordered: false }))
    },

    idsKept: (ids: ObjectId[]): Promise<ObjectId[]> => entries.distinct('_id', { _id: { $in: ids } }),

    /** The newest first. */
    each(query: EntryQuery, timeLimit?: FindOptions): AsyncIterable<EntryRecord> {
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
