import { type Db, type Filter, ObjectId } from 'mongodb'
import { fromNow } from '../../platform/mongo/clock.js'
import { duplicatesIn } from '../../platform/mongo/driver-errors.js'
import type { Database } from '../../platform/mongo/index.js'
import type { LinkTotal } from '../visits/fold/apply.js'
import { writesFor } from '../visits/projections/gains.js'
import { generateCode, keyOf } from './codes.js'
import { type LinkRecord, setCode } from './record.js'

/** All that a redirect needs of a link. */
export type Redirecting = Omit<
  LinkRecord,
  'title' | 'tags' | 'urlHash' | 'total' | 'bots' | 'fold' | 'createdAt' | 'updatedAt' | 'passes'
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
  passes: 0,
}

/** An older link has long reached the journal and the other members. */
const YOUNG_MS = 60_000
/** How long a password form that has spent a visit may be sent again. */
const PASS_MS = 60_000
const MAX_PASSES = 200
const INSERT_BYTES = 2 ** 20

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

const recentPasses = {
  $filter: { input: { $ifNull: ['$passes', []] }, cond: { $gt: ['$$this.at', fromNow(-PASS_MS)] } },
}
const holdsPass = (pass: string) => ({
  $in: [{ $literal: pass }, { $map: { input: recentPasses, in: '$$this.id' } }],
})

/** `undefined` clears a field. */
function updateFor(fields: Partial<LinkRecord>) {
  const cleared = Object.entries(fields).filter(([, value]) => value === undefined)
  return {
    $set: { updatedAt: new Date(), ...fields },
    $unset: Object.fromEntries(cleared.map(([field]) => [field, true as const])),
  }
}

/** The driver turns a whole write into bytes in one go, which holds up other requests. */
function* lotsOf(records: LinkRecord[]): Generator<LinkRecord[]> {
  let [lot, bytes]: [LinkRecord[], number] = [[], 0]
  for (const link of records) {
    lot.push(link)
    if ((bytes += link.url.length + (link.rules?.length ?? 0)) < INSERT_BYTES) continue
    yield lot
    ;[lot, bytes] = [[], 0]
  }
  if (lot.length > 0) yield lot
}

/** What makes a stored link stand in for a wanted one: the same URL and terms, and its code and tags if it names them. */
function standingInFor(wanted: LinkRecord): Filter<LinkRecord> {
  const terms = ['passwordHash', 'startsAt', 'expiresAt', 'maxVisits', 'rules', 'disabled'] as const
  return {
    urlHash: wanted.urlHash,
    url: wanted.url,
    ...Object.fromEntries(terms.map((term) => [term, wanted[term] ?? { $exists: false }])),
    ...(!wanted.generated && { code: wanted.code }),
    ...(wanted.tags && { tags: { $all: wanted.tags, $size: wanted.tags.length } }),
  }
}

export type LinkRepository = ReturnType<typeof createLinkRepository>

export function createLinkRepository({ db, sharded }: Database) {
  const links = linkCollection(db)
  const claims = db.collection<{ _id: string; code: string; at: Date }>('claims')

  /** Gives the links whose code is taken, where they are stored or on one of `twins`. */
  async function tryInsert(records: LinkRecord[], twins: string[]): Promise<LinkRecord[]> {
    const keys = twins.flatMap((twin) =>
      records.flatMap((link) => (link.domain ? [] : keyOf(twin, link.code))),
    )
    const onTwins = new Set(keys.length > 0 ? await links.distinct('code', { key: { $in: keys } }) : [])
    const isHidden = (link: LinkRecord) => !link.domain && onTwins.has(link.code)
    const refused = records.filter(isHidden)
    for (const lot of lotsOf(records.filter((link) => !isHidden(link)))) {
      const duplicates = await duplicatesIn(links.insertMany(lot, { ordered: false }))
      refused.push(...duplicates.flatMap((index) => lot[index] ?? []))
    }
    return refused
  }

  /**
   * Links that would survive a crash, for callers who answer "you have it already". A read also sees a link
   * whose insert is not acknowledged yet; a write that changes nothing waits until it would be.
   */
  async function lasting(filter: Filter<LinkRecord>, limit = 0): Promise<LinkRecord[]> {
    const found = await links.find(filter, { limit }).toArray()
    const young = found.filter(({ _id }) => Date.now() - _id.getTimestamp().getTime() < YOUNG_MS)
    if (young.length === 0) return found
    const { matchedCount } = await links.updateMany(
      { _id: { $in: young.map(({ _id }) => _id) }, key: { $in: young.map(({ key }) => key) } },
      { $setOnInsert: { fold: 0 } },
      { hint: '_id_' },
    )
    return matchedCount < young.length ? lasting(filter, limit) : found
  }

  return {
    /** Gives the links whose chosen code is taken. A generated code that collides is drawn again. */
    async insert(
      records: LinkRecord[],
      redraw = (link: LinkRecord) => link.generated === true,
      twins: string[] = [],
    ): Promise<Set<LinkRecord>> {
      const taken = new Set<LinkRecord>()
      for (let left = records, collisions = 1; left.length > 0; collisions++) {
        const refused = await tryInsert(left, twins)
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
    /** A few hundred at a time, since a million links may lead to one URL. */
    async *eachWithUrlHashes(hashes: string[]): AsyncGenerator<LinkRecord[]> {
      if (hashes.length === 0) return
      const cursor = links.find({ urlHash: { $in: hashes } }, { projection: { _id: 1 }, batchSize: 500 })
      try {
        while (await cursor.hasNext())
          yield await lasting({ _id: { $in: cursor.readBufferedDocuments().map(({ _id }) => _id) } })
      } finally {
        await cursor.close()
      }
    },
    standIn: async (wanted: LinkRecord): Promise<LinkRecord | undefined> =>
      (await lasting(standingInFor(wanted), 1))[0],

    /** Some of the codes that are both on the default domain and on `twin`. */
    codesOnBoth: (twin: string) =>
      links
        .aggregate<{ code: string }>([
          { $match: { domain: twin } },
          { $project: { code: 1, other: { $substrCP: ['$key', twin.length, 1000] } } },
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

    /** Whether a capped link has a visit left; with `spend`, takes it. One `pass` takes at most one. */
    async hasVisitLeft(
      link: Pick<LinkRecord, '_id' | 'key'>,
      spend: boolean,
      pass?: string,
    ): Promise<boolean> {
      const isLeft = { $lt: ['$used', { $ifNull: ['$maxVisits', Infinity] }] }
      const filter = { ...just(link), $expr: isLeft }
      if (!spend) return (await links.findOne(filter, { projection: { _id: 1 } })) !== null
      if (!pass) return (await links.updateOne(filter, { $inc: { used: 1 } })).matchedCount > 0
      const passes = {
        $slice: [{ $concatArrays: [recentPasses, [{ id: { $literal: pass }, at: '$$NOW' }]] }, -MAX_PASSES],
      }
      const { matchedCount } = await links.updateOne(
        { ...just(link), $expr: { $and: [isLeft, { $not: holdsPass(pass) }] } },
        [{ $set: { used: { $add: ['$used', 1] }, passes } }],
      )
      return matchedCount > 0
    },

    hasPassed: async (link: Pick<LinkRecord, '_id' | 'key'>, pass: string): Promise<boolean> =>
      (await links.findOne({ ...just(link), $expr: holdsPass(pass) }, { projection: { _id: 1 } })) !== null,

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
