// The queue, the jobs that send and clear deliveries, and their metrics.
import type { FastifyInstance } from 'fastify'
import { ObjectId } from 'mongodb'
import { HOUR_MS } from '../../platform/durations.js'
import { createQueue } from './queue.js'
import { BY_DUE, deliveryCollection, PENDING, webhookCollection } from './records.js'
import { createSender } from './sender.js'

export async function startDelivering(app: FastifyInstance) {
  const webhooks = webhookCollection(app.database.db)
  const deliveries = deliveryCollection(app.database.db)
  const outcomes = { delivered: 0, failed: 0, abandoned: 0, dropped: 0 }
  const queue = await createQueue(app, outcomes)
  const sendDue = createSender(app, outcomes)
  const backlogOf = (filter: { webhook?: ObjectId }) =>
    deliveries.countDocuments({ ...filter, ...PENDING }, { hint: BY_DUE })

  let backlog = 0
  app.metrics.counters(
    'waypost_webhook_deliveries_total',
    'Attempts to deliver, and deliveries that were never queued',
    'outcome',
    outcomes,
  )
  app.metrics.gauge('waypost_webhook_backlog', 'Deliveries that wait', () => backlog, 'max')
  app.jobs.every('count-deliveries', 5000, async () => (backlog = queue.isEmpty() ? 0 : await backlogOf({})))
  app.jobs.every('find-deliveries', 500, (signal) => queue.isEmpty() || sendDue(signal))
  app.jobs.everyOnOne('clear-deliveries', HOUR_MS, async () => {
    for (const webhook of await deliveries.distinct('webhook'))
      if (!(await webhooks.findOne({ _id: webhook }))) await deliveries.deleteMany({ webhook })
  })

  return { audience: queue.audience, backlogOf }
}
