// Carries events from the links that they were stored in to the listeners.
import type { FastifyInstance } from 'fastify'
import type { Document, ObjectId } from 'mongodb'
import { coalesce } from '../../platform/coalesce.js'
import { giveWay } from '../../platform/slices.js'
import type { LinkEvent } from './events.js'

const RELAY_EVERY_MS = 500
const LOT = 500
const WAITING = { 'outbox.id': { $exists: true } }

export function createOutbox(app: FastifyInstance) {
  const links = app.database.db.collection<{ outbox: LinkEvent[] }>('links')

  /** An event leaves its link only after the listeners have it. */
  async function relay(filter: Document, hint: Document): Promise<void> {
    const cursor = links.find({ ...filter, ...WAITING }, { projection: { outbox: 1 }, batchSize: LOT, hint })
    try {
      while (await cursor.hasNext()) {
        const lot = cursor.readBufferedDocuments()
        const events = lot.flatMap(({ outbox }) => outbox)
        await giveWay()
        await app.events.emit('links.changed', events)
        await links.updateMany(
          { _id: { $in: lot.map(({ _id }) => _id) } },
          { $pull: { outbox: { id: { $in: events.map(({ id }) => id) } } } },
        )
      }
    } finally {
      await cursor.close()
    }
  }

  const relayAll = coalesce(() => relay({}, { 'outbox.id': 1 }))
  // Not before the listeners are there.
  app.addHook('onReady', async () => app.jobs.every('relay-events', RELAY_EVERY_MS, relayAll))

  /** Resolves once the listeners have heard of every change so far, or of one link's. */
  return (link?: ObjectId): Promise<void> => (link ? relay({ _id: link }, { _id: 1 }) : relayAll())
}
