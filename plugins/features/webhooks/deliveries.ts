// What an owner reads of a webhook's deliveries, and those that they ask for.
import { randomUUID } from 'node:crypto'
import type { FastifyInstance } from 'fastify'
import { ObjectId } from 'mongodb'
import { DEFAULT_PAGE_SIZE, Id, type Page, type PageQuery } from '../../../schemas/primitives.js'
import type { Delivery } from '../../../schemas/webhooks.js'
import { pageOf, readCursor } from '../../platform/cursor.js'
import { NotFoundError } from '../../platform/status-pages/errors.js'
import type { Caller } from '../access/caller.js'
import { bodyOf, deliveryCollection, deliveryOf, showDelivery, webhookCollection } from './records.js'
import { createLookup } from './lookup.js'

const noSuchDelivery = () => new NotFoundError('There is no such delivery')

export function createDeliveries(app: FastifyInstance) {
  const webhooks = webhookCollection(app.database.db)
  const deliveries = deliveryCollection(app.database.db)
  const { own, switchedOn } = createLookup(app)

  /** An owner who asks for a delivery now does not wait out a `Retry-After`. */
  const endHold = (_id: ObjectId) => webhooks.updateOne({ _id }, { $unset: { heldUntil: 1 } })

  return {
    /** It goes ahead of whatever waits. */
    async test(caller: Caller, id: string): Promise<Delivery> {
      const { _id, owner } = await switchedOn(caller, id)
      const notice = {
        id: randomUUID(),
        type: 'webhook.test',
        timestamp: new Date().toISOString(),
        workspace: String(owner),
        data: { id },
      }
      const delivery = { ...deliveryOf(_id, notice), dueAt: new Date(0) }
      await deliveries.insertOne(delivery)
      await endHold(_id)
      return showDelivery(delivery)
    },

    async deliveries(
      caller: Caller,
      id: string,
      { limit = DEFAULT_PAGE_SIZE, cursor }: PageQuery,
    ): Promise<Page<Delivery>> {
      const { _id: webhook, heldUntil } = await own(caller, id, 'oversee')
      const before = readCursor(Id, cursor)
      const filter = { webhook, ...(before && { order: { $lt: new ObjectId(before) } }) }
      const rows = await deliveries
        .find(filter, { sort: { order: -1 }, limit: limit + 1, projection: { data: 0 } })
        .toArray()
      return pageOf(
        rows,
        limit,
        ({ order }) => order,
        (row) => showDelivery(row, heldUntil),
      )
    },

    async delivery(caller: Caller, id: string, _id: string): Promise<Delivery> {
      const { _id: webhook, heldUntil } = await own(caller, id, 'oversee')
      const record = await deliveries.findOne({ _id, webhook })
      if (!record) throw noSuchDelivery()
      return { ...showDelivery(record, heldUntil), body: bodyOf(record) }
    },

    async retry(caller: Caller, id: string, _id: string): Promise<Delivery> {
      const filter = { _id, webhook: (await switchedOn(caller, id))._id }
      const record = await deliveries.findOneAndUpdate(
        filter,
        { $set: { state: 'pending', dueAt: new Date(0) }, $unset: { expiresAt: 1 } },
        { returnDocument: 'after' },
      )
      if (!record) throw noSuchDelivery()
      await endHold(filter.webhook)
      return showDelivery(record)
    },
  }
}
