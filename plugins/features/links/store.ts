// What other features may ask of the stored links. Each call says what it does about the trash. None takes a
// caller: whoever asks has already asked `access`.
import type { FastifyInstance } from 'fastify'
import { type Filter, type FindOptions, ObjectId } from 'mongodb'
import { defineService } from '../../platform/service.js'
import { collect } from '../../platform/slices.js'
import type { View } from '../access/index.js'
import { leadingTo } from './catalogue/criteria.js'
import { trashCutoff } from './conflicts.js'
import { untoldCreationOf, type LinkEvent } from './events.js'
import { destinationsOf } from './fields.js'
import { createHealthRecords } from './health-records.js'
import { createManaged } from './managed.js'
import { linkIn, type LinkRecord, shortUrlOf, type StoredLink } from './record.js'
import { identityOf, linkCollection, NOT_IN_TRASH, storedLinks } from './repository.js'
import { createTagged } from './tagged.js'

declare module 'fastify' {
  interface FastifyInstance {
    linkStore: ReturnType<typeof createLinkStore>
  }
}

export interface FoundLink extends LinkRecord {
  /** It is in the trash. */
  isDeleted: boolean
  /** Its time in the trash is over, so it is about to go for good. */
  isErased: boolean
}

interface CreationQuery {
  ids: { from: ObjectId; before: ObjectId }
  from: Date
  to: Date
  actor?: string
}

const ONLY_ID = { projection: { _id: 1 } }

export const inUseInAny = (owners: (ObjectId | null)[]): Filter<LinkRecord> => ({
  ...NOT_IN_TRASH,
  owner: { $in: owners },
})

function createLinkStore(app: FastifyInstance) {
  const { db } = app.database
  const inUse = linkCollection(db)
  const stored = storedLinks(db)

  const asFound = (link: StoredLink): FoundLink => ({
    ...linkIn(link),
    isDeleted: link.trash !== undefined,
    isErased: link.trash !== undefined && link.trash.at <= trashCutoff(app),
  })

  return {
    ...createTagged(db),
    managed: createManaged(app),
    health: createHealthRecords(db),

    /** In use or in the trash. */
    async withId(_id: ObjectId): Promise<FoundLink | undefined> {
      const link = await stored.findOne({ _id })
      return link ? asFound(link) : undefined
    },

    /** In use or in the trash, by id, and without their long fields. */
    async withIds(ids: string[]): Promise<Map<string, FoundLink>> {
      const filter = { _id: { $in: [...new Set(ids)].map((id) => new ObjectId(id)) } }
      const projection = { rules: 0, 'trash.link.rules': 0, words: 0, outbox: 0 }
      const found = await stored.find(filter, { projection, batchSize: 5000 }).toArray()
      return new Map(found.map((link) => [link._id.toHexString(), asFound(link)]))
    },

    /** In use or in the trash, with their rules and the events that wait in them. */
    eachWithIds: (ids: ObjectId[]): AsyncIterable<FoundLink> =>
      stored.find({ _id: { $in: ids } }, { projection: { words: 0 }, batchSize: 500 }).map(asFound),

    /** As they are stored, to be edited. */
    storedWithIds: (ids: ObjectId[]): AsyncIterable<StoredLink> =>
      stored.find({ _id: { $in: ids } }, { batchSize: 100 }),

    inUseIn: (owner: ObjectId, _id: ObjectId): Promise<LinkRecord | null> =>
      inUse.findOne({ _id, owner, ...NOT_IN_TRASH }),

    /** `query` is the catalogue's, or that of `inUseInAny`. */
    fitting: (ids: ObjectId[], query: Filter<LinkRecord>): Promise<LinkRecord[]> =>
      collect(
        inUse.find({ $and: [{ _id: { $in: ids } }, query] }, { hint: { _id: 1 }, batchSize: ids.length + 1 }),
      ),

    async forgetPasswordsBefore(change: ObjectId): Promise<void> {
      const old = { $lt: change }
      await inUse.updateMany(
        { 'formerPasswords.change': old },
        { $pull: { formerPasswords: { change: old } } },
      )
    },

    /** Those that still have a document, even one that is about to be erased. */
    idsStored: (ids: ObjectId[]): Promise<ObjectId[]> => stored.distinct('_id', { _id: { $in: ids } }),

    /** Those that are in use, or can be restored. */
    idsNotErased: (ids: ObjectId[]): Promise<ObjectId[]> =>
      stored.distinct('_id', { _id: { $in: ids }, 'trash.at': { $not: { $lte: trashCutoff(app) } } }),

    idsInUseIn: (owner: ObjectId, ids: ObjectId[]): Promise<ObjectId[]> =>
      inUse.distinct('_id', { _id: { $in: ids }, owner, ...NOT_IN_TRASH }),

    /** The trash does not count. */
    async hasAnyOn(domain: string): Promise<boolean> {
      // '0' follows the slash.
      const withAlias = { keys: { $elemMatch: { $gte: `${domain}/`, $lt: `${domain}0` } }, ...NOT_IN_TRASH }
      return (
        ((await inUse.findOne({ domain }, ONLY_ID)) ?? (await inUse.findOne(withAlias, ONLY_ID))) !== null
      )
    },

    /** The destinations of a workspace's newest links that name a campaign. */
    latestWithCampaigns: (owner: ObjectId): AsyncIterable<string> =>
      inUse
        .aggregate<{ url: string }>(
          [
            { $match: { owner } },
            { $sort: { createdAt: -1, _id: -1 } },
            { $limit: 5000 },
            { $match: { url: /[?&]utm_/ } },
            { $project: { _id: 0, url: 1 } },
          ],
          { batchSize: 200 },
        )
        .map(({ url }) => url),

    /** The trash does not count. */
    hasAnyIn: async (owner: ObjectId): Promise<boolean> => (await inUse.findOne({ owner }, ONLY_ID)) !== null,

    async hasTrashIn(owner: ObjectId): Promise<boolean> {
      // The index of a workspace's trash serves only a query that names the time.
      const filter = { 'trash.link.owner': owner, 'trash.at': { $exists: true } }
      return (await stored.findOne(filter, ONLY_ID)) !== null
    },

    /** The links in use with a destination on one of these host names, or on a subdomain of one. */
    eachLeadingTo: (hostNames: string[]): AsyncIterable<{ shortUrl: string; destinations: string[] }> =>
      inUse
        .find(
          { $or: hostNames.flatMap((name) => leadingTo(name)) },
          { projection: { code: 1, domain: 1, url: 1, fallbackUrl: 1, rules: 1 } },
        )
        .map((link) => ({
          shortUrl: shortUrlOf(link, app.site.baseUrl(link.domain)),
          destinations: destinationsOf(link),
        })),

    /** The creations that no listener has heard of, since their links have never changed. The newest come first. */
    async *eachUntoldCreation(
      view: View,
      { ids, from, to, actor }: CreationQuery,
      timeLimit: FindOptions,
    ): AsyncGenerator<LinkEvent> {
      const filter = {
        ...view,
        _id: { $gte: ids.from, $lt: ids.before },
        born: { $exists: true },
        'born.at': { $gte: from, $lte: to },
        'born.actor.id': actor,
      }
      const hint = view.owner ? { owner: 1, _id: 1 } : { _id: 1, owner: 1 }
      for await (const link of inUse.find(filter, { sort: { _id: -1 }, hint, batchSize: 60, ...timeLimit }))
        yield* untoldCreationOf(link)
    },

    /** Links in use whose page is yet to be asked for a title, the newest first. */
    wantingTitle: (limit: number): Promise<LinkRecord[]> =>
      inUse.find({ wantsTitle: true }, { sort: { _id: -1 }, limit }).toArray(),

    async noteTitleAsked(link: LinkRecord): Promise<void> {
      await inUse.updateOne(identityOf(link), { $unset: { wantsTitle: 1 } })
    },
  }
}

export default defineService('linkStore', ['settings', 'site', 'database'], createLinkStore)
