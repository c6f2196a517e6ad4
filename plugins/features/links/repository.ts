// Reads links. They are written by `commit.ts`, and their numbers by `counters.ts` and `copied-totals.ts`.
import { type Db, type Filter, type ObjectId } from 'mongodb'
import type { CollectionSpec } from '../../platform/mongo/collections.js'
import type { Database } from '../../platform/mongo/index.js'
import { keyOf } from './codes.js'
import { VARYING_FIELDS } from './fields.js'
import { type LinkRecord, type StoredLink, type TrashRecord } from './record.js'

export const linkCollections: CollectionSpec[] = [
  { name: 'links', shardBy: { field: 'key', middle: '/k' } },
  { name: 'claims', backup: 'skip' },
  { name: 'code_locks', backup: 'skip' },
  // A restore empties them, so every directory is built afresh.
  { name: 'feed', backup: 'skip' },
  { name: 'feed_intents', backup: 'skip' },
]

/** An older link has long reached the journal and the other members. */
const YOUNG_MS = 60_000
export const NOT_IN_TRASH = { trash: { $exists: false } } as const
/** The index of tags, as a hint names it. */
export const BY_TAG = { tags: 1, owner: 1, createdAt: 1, _id: 1 }

/** One collection, seen as the links in use, as the trash, or as both. */
export const linkCollection = (db: Db) => db.collection<LinkRecord>('links')
export const trashCollection = (db: Db) => db.collection<TrashRecord>('links')
export const storedLinks = (db: Db) => db.collection<StoredLink>('links')
export const claimCollection = (db: Db) => db.collection<{ _id: string; code: string; at: Date }>('claims')

/** With the shard key, so that a write goes to one shard. */
export const identityOf = ({ _id, key }: { _id: ObjectId; key: string }) => ({ _id, key })

/** The links that may have an address with one of these keys. A renamed one may have given its first address up. */
export const atKeys = (keys: string[]) => ({ $or: [{ key: { $in: keys } }, { keys: { $in: keys } }] })

/**
 * The links that have this very address. The domain is hidden from the planner: MongoDB 7.0 would reuse a plan with the
 * partial index of domains for the default domain, which that index lacks, and find nothing.
 */
export const atAddress = (domain: string, code: string) => ({
  $or: [
    { key: keyOf(domain, code), code, first: { $exists: false } },
    { keys: keyOf(domain, code), code, $nor: [{ domain: { $ne: domain } }] },
    { keys: keyOf(domain, code), aliases: { $elemMatch: { code, domain } } },
  ],
})

/** What makes a stored link stand in for a wanted one: the same URL and limits, and its code and tags if it names them. */
function standingInFor(wanted: LinkRecord): Filter<LinkRecord> {
  return {
    urlHash: wanted.urlHash,
    url: wanted.url,
    ...Object.fromEntries(VARYING_FIELDS.map((name) => [name, wanted[name] ?? { $exists: false }])),
    ...(!wanted.generated && {
      $or: [{ code: wanted.code }, { aliases: { $elemMatch: { code: wanted.code, domain: wanted.domain } } }],
    }),
    ...(wanted.tags && { tags: { $all: wanted.tags, $size: wanted.tags.length } }),
  }
}

export type LinkRepository = ReturnType<typeof createLinkRepository>

export function createLinkRepository({ db }: Database) {
  const links = linkCollection(db)
  const claims = claimCollection(db)

  /**
   * Links that would survive a crash, for callers who answer "you have it already". A read also sees a link
   * whose insert is not acknowledged yet; a write that changes nothing waits until it would be.
   */
  async function findDurable(filter: Filter<LinkRecord>, limit = 0): Promise<LinkRecord[]> {
    const found = await links.find(filter, { limit }).toArray()
    const young = found.filter(({ _id }) => Date.now() - _id.getTimestamp().getTime() < YOUNG_MS)
    if (young.length === 0) return found
    const { matchedCount } = await links.updateMany(
      { _id: { $in: young.map(({ _id }) => _id) }, key: { $in: young.map(({ key }) => key) } },
      { $setOnInsert: { total: 0 } },
      { hint: '_id_' },
    )
    return matchedCount < young.length ? findDurable(filter, limit) : found
  }

  return {
    find: (domain: string, code: string) => links.findOne({ ...atAddress(domain, code), ...NOT_IN_TRASH }),
    withKeys: async (keys: string[]) =>
      keys.length > 0 ? findDurable({ ...atKeys(keys), ...NOT_IN_TRASH }) : [],
    withUrlHashes: (hashes: string[]) => findDurable({ urlHash: { $in: hashes } }),
    /** A few hundred at a time, since a million links may lead to one URL. */
    async *eachWithUrlHashes(hashes: string[]): AsyncGenerator<LinkRecord[]> {
      if (hashes.length === 0) return
      const cursor = links.find({ urlHash: { $in: hashes } }, { projection: { _id: 1 }, batchSize: 500 })
      try {
        while (await cursor.hasNext())
          yield await findDurable({
            ...NOT_IN_TRASH,
            _id: { $in: cursor.readBufferedDocuments().map(({ _id }) => _id) },
          })
      } finally {
        await cursor.close()
      }
    },
    standIn: async (wanted: LinkRecord): Promise<LinkRecord | undefined> =>
      (await findDurable(standingInFor(wanted), 1))[0],

    /** Some of the codes that are both on the default domain and on `domain`. */
    codesOnBoth: (domain: string) =>
      links
        .aggregate<{ code: string }>([
          { $match: { domain, first: { $exists: false } } },
          { $project: { code: 1, other: { $substrCP: ['$key', domain.length, 1000] } } },
          {
            $lookup: {
              from: 'links',
              localField: 'other',
              foreignField: 'key',
              as: 'same',
              pipeline: [{ $project: { code: 1 } }],
            },
          },
          { $match: { $expr: { $in: ['$code', '$same.code'] } } },
          { $limit: 101 },
        ])
        .map(({ code }) => code)
        .toArray(),

    withExternalId: async (owner: ObjectId, externalId: string): Promise<LinkRecord | undefined> =>
      (await findDurable({ owner, externalId }, 1))[0],

    /** The code that everyone who is shortening this URL right now agrees on. */
    async claim(urlHash: string, code: string): Promise<string> {
      const claim = await claims.findOneAndUpdate(
        { _id: urlHash },
        { $setOnInsert: { code }, $currentDate: { at: true } },
        { upsert: true },
      )
      return claim?.code ?? code
    },
    release: (urlHash: string, code: string) => claims.deleteOne({ _id: urlHash, code }),
  }
}
