// Sees that new links reach the feed even if their process ends first. One intent names a whole lot before it is
// inserted, so that an import pays no second write for each link.
import type { FastifyInstance } from 'fastify'
import { ObjectId } from 'mongodb'
import { WEEK_MS } from '../../platform/durations.js'
import { fromNow } from '../../platform/mongo/clock.js'
import type { Feed } from './feed.js'
import { everyKeyOf } from './record.js'
import { storedLinks } from './repository.js'

interface Intent {
  _id: ObjectId
  /** Those that have not been seen yet. */
  links: ObjectId[]
  at: Date
  lookedAt: Date
}

const LOOK_EVERY_MS = 500
const LOOK_AT_LEAST_EVERY_MS = 60_000
/** An insert that was sent before a crash may be stored long after it, or never. */
const KEPT_MS = WEEK_MS

const tenthOfItsAge = { $divide: [{ $subtract: ['$lookedAt', '$at'] }, 10] }
const pause = { $min: [LOOK_AT_LEAST_EVERY_MS, { $max: [LOOK_EVERY_MS, tenthOfItsAge] }] }
const IS_DUE = { $expr: { $gt: [{ $subtract: ['$$NOW', '$lookedAt'] }, pause] } }

export function createIntents(app: FastifyInstance, feed: Feed) {
  const { db } = app.database
  const intents = db.collection<Intent>('feed_intents')

  /** A server keeps its writes in order, so an intent is as safe as the insert after it. Two shards do not. */
  const inOrder = () => (app.database.sharded ? {} : { writeConcern: { w: 1, journal: false } })

  async function publishStored({ _id, links }: Intent): Promise<void> {
    const stored = await storedLinks(db)
      .find({ _id: { $in: links } }, { projection: { key: 1, keys: 1 }, batchSize: links.length + 1 })
      .toArray()
    await feed.publish(stored.flatMap(everyKeyOf))
    await intents.updateOne(
      { _id },
      { $pullAll: { links: stored.map((link) => link._id) }, $currentDate: { lookedAt: true } },
    )
    await intents.deleteOne({
      _id,
      $or: [{ links: { $size: 0 } }, { $expr: { $lt: ['$at', fromNow(-KEPT_MS)] } }],
    })
  }

  app.jobs.every('publish-left-links', LOOK_EVERY_MS, async (signal) => {
    for await (const intent of intents.find(IS_DUE, { batchSize: 20 })) {
      if (signal.aborted) return
      await publishStored(intent)
    }
  })

  return {
    /** Runs `work`, which inserts these links and publishes them. If it does not end well, a job does the publishing. */
    async covering(links: ObjectId[], work: () => Promise<void>): Promise<void> {
      if (links.length === 0) return work()
      const _id = new ObjectId()
      await intents.updateOne(
        { _id },
        { $set: { links }, $currentDate: { at: true, lookedAt: true } },
        { upsert: true, ...inOrder() },
      )
      await work()
      void app.jobs.beside('publish-left-links', () => intents.deleteOne({ _id }, inOrder()))
    },
  }
}
