// An index can sort links only by what they hold. So each link holds a copy of its totals, which is brought up to
// date here, at a bounded rate and the worst first. It is no change of the link: it has no event, and redirects never
// hear of it.
import type { FastifyInstance } from 'fastify'
import { ObjectId } from 'mongodb'
import pLimit from 'p-limit'
import { coalesce } from '../../platform/coalesce.js'
import { succeedsBy } from '../../platform/deadline.js'
import type { LinkCount } from '../visits/counts/index.js'
import type { Counted, LinkRecord, Totals } from './record.js'
import { identityOf, storedLinks } from './repository.js'
import { totalsOf } from './totals.js'

/** What the copy of a link with tags gains. */
export interface Gain extends Totals {
  owner: ObjectId | null
  tags: string[]
}

export interface Copying {
  id: ObjectId
  gains: Gain[]
}

declare module '../../platform/events.js' {
  interface Events {
    /** The copied totals of links with tags are about to change. Not told again after a crash. */
    'links.copying': Copying
    /** Unless `isWhole`, some of those gains were not stored. */
    'links.copied': Copying & { isWhole: boolean }
  }
}

const COPY_EVERY_MS = 5000
/** About a tenth of a second's work. */
const ROUND = { pages: 25, links: 1000 }
/** A reader who needs the copies has them brought up to date at once, if this many rounds will do it. */
const ROUNDS_FOR_A_READER = 8

type Copy = Pick<
  LinkRecord,
  '_id' | 'key' | 'total' | 'bots' | 'lastVisitAt' | 'imported' | 'revision' | 'owner' | 'tags'
>
const COPY = { key: 1, total: 1, bots: 1, lastVisitAt: 1, imported: 1, revision: 1, owner: 1, tags: 1 }

interface Update {
  link: Copy
  totals: Counted
}

const isBehind = ({ link, totals: { total, bots, lastAt = 0 } }: Update): boolean =>
  total !== link.total || bots !== link.bots || lastAt > (link.lastVisitAt?.getTime() ?? 0)

const gainsOf = (updates: Update[]): Gain[] =>
  updates.flatMap(({ link: { owner, tags, total, bots }, totals }) =>
    tags ? { owner, tags, total: totals.total - total, bots: totals.bots - bots } : [],
  )

/** It misses if the link is no longer as it was read, since its gain would then be another. */
const writeOf = ({ link, totals: { total, bots, lastAt } }: Update) => ({
  updateOne: {
    filter: {
      ...identityOf(link),
      total: link.total,
      bots: link.bots,
      revision: link.revision ?? { $exists: false },
    },
    update: { $set: { total, bots }, ...(lastAt && { $max: { lastVisitAt: new Date(lastAt) } }) },
    hint: '_id_',
  },
})

export function createCopiedTotals({ database, events, jobs, visits }: FastifyInstance) {
  const links = storedLinks(database.db)
  const inTurn = pLimit(1)

  /** The counts are read after the links, so that a copy is never replaced by an older one. */
  async function updatesFor(linkIds: string[]): Promise<{ updates: Update[]; counts: LinkCount[] }> {
    const ids = linkIds.map((linkId) => new ObjectId(linkId))
    const found = await links
      .find<Copy>({ _id: { $in: ids } }, { projection: COPY, batchSize: ids.length + 1 })
      .toArray()
    const byId = await visits.counts.of(linkIds)
    const updates = found
      .map((link) => ({ link, totals: totalsOf(link, byId.get(link._id.toHexString())) }))
      .filter(isBehind)
    return { updates, counts: [...byId].map(([linkId, count]) => ({ linkId, ...count })) }
  }

  /** Whether every update got in. */
  async function store(updates: Update[]): Promise<boolean> {
    if (updates.length === 0) return true
    const copying = { id: new ObjectId(), gains: gainsOf(updates) }
    await events.emit('links.copying', copying)
    let isWhole = false
    try {
      const { matchedCount } = await links.bulkWrite(updates.map(writeOf), { ordered: false })
      isWhole = matchedCount === updates.length
      return isWhole
    } finally {
      await events.emit('links.copied', { ...copying, isWhole })
    }
  }

  async function copyRound(): Promise<void> {
    const lagging = await visits.counts.mostLagging(ROUND)
    if (lagging.length === 0) return
    const { updates, counts } = await updatesFor(lagging.map(({ linkId }) => linkId))
    // After a miss they all still lag, and the next round finds few of them to write.
    if (await store(updates)) await visits.counts.noteCopied(counts)
  }

  async function roundsNeeded(): Promise<number> {
    const lag = await visits.counts.measureLag(ROUNDS_FOR_A_READER * ROUND.pages + 1)
    return Math.ceil(Math.max(lag.pages / ROUND.pages, lag.links / ROUND.links))
  }

  const catchUpIfNear = coalesce(async () => {
    // Twice as many, since a round may miss, or end before its pages do.
    for (let round = 0; round < 2 * ROUNDS_FOR_A_READER; round++) {
      const needed = await roundsNeeded()
      if (needed === 0 || needed > ROUNDS_FOR_A_READER) return
      await inTurn(copyRound)
    }
  })

  jobs.everyOnOne('copy-totals', COPY_EVERY_MS, () => inTurn(copyRound))

  return {
    /** Whether every copy holds every fold. */
    areCurrent: async (): Promise<boolean> => (await visits.counts.measureLag(1)).pages === 0,

    /** Brings every copy up to date, unless they are far behind or the time is up. */
    async catchUpBy(deadline: number): Promise<void> {
      await succeedsBy(deadline, catchUpIfNear())
    },
  }
}
