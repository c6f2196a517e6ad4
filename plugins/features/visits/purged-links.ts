// Another instance may still hold visits of a link when it is erased: for a second as a rule, and after a crash until
// it is started again. Each names the link's destination, so it is looked for again, ever more rarely, down to daily.
import type { FastifyInstance } from 'fastify'
import type { ObjectId } from 'mongodb'
import { DAY_MS } from '../../platform/durations.js'
import type { CollectionSpec } from '../../platform/mongo/collections.js'
import { duplicatesIn } from '../../platform/mongo/driver-errors.js'
import { defineService } from '../../platform/service.js'
import { rollupCollection } from './queries/rollup-store.js'
import { markOf } from './store/block.js'
import { blockCollection } from './store/blocks.js'

declare module 'fastify' {
  interface FastifyInstance {
    purgedLinks: ReturnType<typeof createPurgedLinks>
  }
}

export const purgedLinkCollections: CollectionSpec[] = [{ name: 'purged_links', backup: 'last' }]

interface PurgedLink {
  _id: ObjectId
  at: Date
  dueAt: Date
}

const FIRST_LOOK_MS = 3000
const WATCHED_MS = 365 * DAY_MS
const LOT = 500

/** What has to be known here of links. */
interface LinkQuestions {
  idsStored(ids: ObjectId[]): Promise<ObjectId[]>
}

function createPurgedLinks(app: FastifyInstance, { links }: { links: LinkQuestions }) {
  const { db } = app.database
  const purged = db.collection<PurgedLink>('purged_links')

  async function eraseLateVisits(ids: ObjectId[]): Promise<void> {
    const stored = new Set((await links.idsStored(ids)).map(String))
    const gone = ids.map(String).filter((link) => !stored.has(link))
    if (gone.length === 0) return
    const marks = gone.map(markOf)
    const found = await blockCollection(db)
      .aggregate<{ _id: number }>([
        { $match: { marks: { $in: marks } } },
        { $project: { marks: { $setIntersection: ['$marks', marks] } } },
        { $unwind: '$marks' },
        { $group: { _id: '$marks' } },
      ])
      .toArray()
    const visited = new Set(found.map(({ _id }) => _id))
    for (const link of gone) if (visited.has(markOf(link))) await app.visits.erase(link, true)
    // A question that was under way may have left a rollup since.
    await rollupCollection(db).deleteMany({ link: { $in: gone } })
  }

  app.jobs.everyOnOne('erase-late-visits', FIRST_LOOK_MS, async (signal) => {
    while (!signal.aborted) {
      const now = new Date()
      const ids = await purged
        .find({ dueAt: { $lte: now } }, { limit: LOT })
        .map(({ _id }) => _id)
        .toArray()
      if (ids.length === 0) return
      await app.visits.settle()
      await eraseLateVisits(ids)
      await purged.deleteMany({ _id: { $in: ids }, at: { $lt: new Date(Number(now) - WATCHED_MS) } })
      await purged.updateMany({ _id: { $in: ids } }, [
        { $set: { dueAt: { $add: [now, { $min: [{ $subtract: [now, '$at'] }, DAY_MS] }] } } },
      ])
    }
  })

  return {
    async watch(ids: ObjectId[]): Promise<void> {
      const at = new Date()
      const records = ids.map((_id) => ({ _id, at, dueAt: new Date(Number(at) + FIRST_LOOK_MS) }))
      if (records.length > 0) await duplicatesIn(purged.insertMany(records, { ordered: false }))
    },
  }
}

export default defineService('purgedLinks', ['database', 'jobs', 'visits'], createPurgedLinks)
