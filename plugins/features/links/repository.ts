import { type Db, type Filter, ObjectId } from 'mongodb'
import { duplicatesIn } from '../../platform/mongo/driver-errors.js'
import type { Database } from '../../platform/mongo/index.js'
import type { LinkTotal } from '../visits/fold.js'
import { writesFor } from '../visits/gains.js'
import { generateCode, keyOf } from './codes.js'
import { type LinkRecord, setCode } from './record.js'

/** All that a redirect needs of a link. */
export type Redirecting = Omit<
  LinkRecord,
  'title' | 'tags' | 'urlHash' | 'total' | 'bots' | 'fold' | 'createdAt' | 'updatedAt'
>
const NOT_FOR_REDIRECTS = {
  title: 0,
  tags: 0,
  urlHash: 0,
  total: 0,
  bots: 0,
  fold: 0,
  createdAt: 0,
  updatedAt: 0,
}

/** An older link has long reached the journal and the other members. */
const YOUNG_MS = 60_000

export const linkCollection = (db: Db) => db.collection<LinkRecord>('links')

export async function setUpLinks(db: Db): Promise<void> {
  await linkCollection(db).createIndexes([
    { key: { key: 1, code: 1 }, unique: true },
    { key: { urlHash: 1 } },
    { key: { owner: 1, createdAt: 1, _id: 1 } },
    { key: { owner: 1, total: 1, _id: 1 } },
    { key: { createdAt: 1, _id: 1 } },
    { key: { total: 1, _id: 1 } },
    {
      key: { tags: 1, owner: 1, createdAt: 1, _id: 1 },
      partialFilterExpression: { tags: { $exists: true } },
    },
    { key: { domain: 1, createdAt: 1, _id: 1 }, partialFilterExpression: { domain: { $gt: '' } } },
  ])
  await db.collection('claims').createIndex({ at: 1 }, { expireAfterSeconds: 300 })
}

/** With the shard key, so that a write goes to one shard. */
const just = ({ _id, key }: Pick<LinkRecord, '_id' | 'key'>) => ({ _id, key })

/** `undefined` clears a field. */
function updateFor(fields: Partial<LinkRecord>) {
  const cleared = Object.entries(fields).filter(([, value]) => value === undefined)
  return {
    $set: { updatedAt: new Date(), ...fields },
    $unset: Object.fromEntries(cleared.map(([field]) => [field, true as const])),
  }
}

export type LinkRepository = ReturnType<typeof createLinkRepository>

export function createLinkRepository({ db, sharded }: Database) {
  const links = linkCollection(db)
  const claims = db.collection<{ _id: string; code: string; at: Date }>('claims')

  const tryInsert = (records: LinkRecord[]) => duplicatesIn(links.insertMany(records, { ordered: false }))

  /**
   * Links that would survive a crash, for callers who answer "you have it already". A read also sees a link
   * whose insert is not acknowledged yet; a write that changes nothing waits until it would be.
   */
  async function lasting(filter: Filter<LinkRecord>): Promise<LinkRecord[]> {
    const found = await links.find(filter).toArray()
    const young = found.filter(({ _id }) => Date.now() - _id.getTimestamp().getTime() < YOUNG_MS)
    if (young.length === 0) return found
    const { matchedCount } = await links.updateMany(
      { _id: { $in: young.map(({ _id }) => _id) }, key: { $in: young.map(({ key }) => key) } },
      { $setOnInsert: { fold: 0 } },
      { hint: '_id_' },
    )
    return matchedCount < young.length ? lasting(filter) : found
  }

  return {
    /** Gives the links whose chosen code is taken. A generated code that collides is drawn again. */
    async insert(
      records: LinkRecord[],
      redraw = (link: LinkRecord) => link.generated === true,
    ): Promise<Set<LinkRecord>> {
      const taken = new Set<LinkRecord>()
      for (let left = records, collisions = 1; left.length > 0; collisions++) {
        const refused = (await tryInsert(left)).flatMap((index) => left[index] ?? [])
        left = refused.filter(redraw)
        for (const link of refused) {
          if (redraw(link)) setCode(link, generateCode(collisions))
          else taken.add(link)
        }
      }
      return taken
    },

    find: (domain: string, code: string) => links.findOne({ key: keyOf(domain, code), code }),
    reread: (link: LinkRecord) => links.findOne(just(link)),
    withKeys: async (keys: string[]) => (keys.length > 0 ? lasting({ key: { $in: keys } }) : []),
    withUrlHashes: (hashes: string[]) => lasting({ urlHash: { $in: hashes } }),
    forRedirects: (keys: string[]) =>
      links
        .find<Redirecting>({ key: { $in: keys } }, { projection: NOT_FOR_REDIRECTS, batchSize: 10_000 })
        .toArray(),
    anyOn: async (domain: string) => (await links.findOne({ domain })) !== null,

    update: (link: LinkRecord, fields: Partial<LinkRecord>) =>
      links.findOneAndUpdate(just(link), updateFor(fields), { returnDocument: 'after' }),
    updateMany: (changes: [LinkRecord, Partial<LinkRecord>][]) =>
      links.bulkWrite(
        changes.map(([link, fields]) => ({ updateOne: { filter: just(link), update: updateFor(fields) } })),
        { ordered: false },
      ),
    remove: (link: LinkRecord) => links.deleteOne(just(link)),

    resetVisits: (link: LinkRecord) => links.updateOne(just(link), { $set: { total: 0, bots: 0, used: 0 } }),

    /** Notes that past visits up to `end` are stored, unless another request already has. */
    extendHistory: (link: LinkRecord, start: number, end: number) =>
      links.updateOne(
        { ...just(link), history: start || { $exists: false } },
        { $set: { history: end }, $inc: { used: end - start } },
      ),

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

    /** Whether a capped link has a visit left; with `spend`, takes it. */
    async hasVisitLeft(link: Pick<LinkRecord, '_id' | 'key'>, spend: boolean): Promise<boolean> {
      const filter = { ...just(link), $expr: { $lt: ['$used', { $ifNull: ['$maxVisits', Infinity] }] } }
      return spend
        ? (await links.updateOne(filter, { $inc: { used: 1 } })).matchedCount > 0
        : (await links.findOne(filter)) !== null
    },

    async addTotals(totals: LinkTotal[], fold: number): Promise<void> {
      const gains = totals.map(({ linkId, key, total, bots }) => ({
        filter: { _id: new ObjectId(linkId), key },
        counts: new Map([
          ['total', total],
          ['bots', bots],
        ]),
      }))
      await links.bulkWrite(writesFor(gains, fold, sharded), { ordered: false })
    },
  }
}
