// Sends the deliveries that are due. Each webhook has a line of its own, so a slow one holds up no other.
import { createHmac } from 'node:crypto'
import type { FastifyInstance } from 'fastify'
import type { ObjectId } from 'mongodb'
import pLimit from 'p-limit'
import { DAY_MS, HOUR_MS } from '../../platform/durations.js'
import { fromNow, isPast, whileRenewing } from '../../platform/mongo/clock.js'
import { FAILURES } from '../../platform/outbound/index.js'
import { giveWay } from '../../platform/slices.js'
import { SERVICE } from '../access/caller.js'
import {
  bodyOf,
  BY_DUE,
  deliveryCollection,
  type DeliveryRecord,
  PENDING,
  SENDING,
  webhookCollection,
  type WebhookRecord,
} from './records.js'
import { retryAfterMs } from './retry-after.js'
import { createVouching } from './vouching.js'

const RETRY_MS = [5000, 30_000, 300_000, ...[0.5, 2, 5, 10, 14, 20, 24].map((hours) => hours * HOUR_MS)]
/** The Standard Webhooks specification advises 15 to 30 seconds. */
const ANSWER_MS = 30_000
const READY = { ...SENDING, $expr: isPast('heldUntil') }
const SWITCH_OFF_AFTER_MS = 3 * DAY_MS
const KEPT_MS = { delivered: 3 * DAY_MS, failed: 30 * DAY_MS }
const LEASE_MS = 6000
const WEBHOOKS_AT_ONCE = 64
const AT_ONCE_FOR_A_WEBHOOK = 4
const LOT = 20
/** After this long, a webhook gives its place to one that waits. */
const TURN_MS = 10_000

/** By the Standard Webhooks specification. Its library hashes in JavaScript, which is too slow for visits. */
function signedHeaders(
  { secret, previous }: WebhookRecord,
  id: string,
  body: Buffer,
): Record<string, string> {
  const time = String(Math.floor(Date.now() / 1000))
  const signatureBy = (key: string) =>
    `v1,${createHmac('sha256', Buffer.from(key.slice('whsec_'.length), 'base64'))
      .update(`${id}.${time}.`)
      .update(body)
      .digest('base64')}`
  const secrets = previous && previous.until > new Date() ? [secret, previous.secret] : [secret]
  return {
    'content-type': 'application/json',
    'webhook-id': id,
    'webhook-timestamp': time,
    'webhook-signature': secrets.map(signatureBy).join(' '),
  }
}

/** Gives a function that starts sending for each webhook with something due. */
export function createSender(
  app: FastifyInstance,
  outcomes: { delivered: number; failed: number; abandoned: number },
) {
  const { db } = app.database
  const webhooks = webhookCollection(db)
  const deliveries = deliveryCollection(db)
  const vouching = createVouching(app)
  const send = app.outbound.lane({
    purpose: 'webhook',
    atOnce: WEBHOOKS_AT_ONCE * AT_ONCE_FOR_A_WEBHOOK,
    atOnceForAHost: 32,
    timeoutMs: ANSWER_MS,
    maxRedirects: 0,
  })
  const places = pLimit(WEBHOOKS_AT_ONCE)
  const sending = new Set<string>()

  /** Gives the answer's status, or 0, and the wait that it asks for. A kill before the outcome is stored leaves the delivery due. */
  async function attempt(
    webhook: WebhookRecord,
    delivery: DeliveryRecord,
    signal: AbortSignal,
  ): Promise<{ status: number; waitMs: number }> {
    await giveWay()
    const body = Buffer.from(bodyOf(delivery))
    const outcome = await send(webhook.url, {
      method: 'POST',
      headers: signedHeaders(webhook, delivery._id, body),
      body,
      signal,
    })
    const { status = 0, failure, ms } = outcome
    const pause = RETRY_MS[delivery.attempts]
    const state = status >= 200 && status < 300 ? 'delivered' : pause ? 'pending' : 'failed'
    outcomes[({ delivered: 'delivered', pending: 'failed', failed: 'abandoned' } as const)[state]]++
    const waitMs = state === 'delivered' || outcome.failure ? 0 : retryAfterMs(outcome.headers)
    if (waitMs > 0)
      await webhooks.updateOne({ _id: webhook._id, url: webhook.url }, [
        { $set: { heldUntil: { $max: ['$heldUntil', fromNow(waitMs)] } } },
      ])
    const next =
      state === 'pending'
        ? { dueAt: fromNow(Math.max(waitMs, Math.round((pause ?? 0) * (0.9 + Math.random() / 5)))) }
        : { dueAt: '$$REMOVE', expiresAt: fromNow(KEPT_MS[state]) }
    const last = {
      status: status || null,
      error: failure ? FAILURES[failure] : null,
      durationMs: ms,
      lastAttemptAt: '$$NOW',
    }
    await deliveries.updateOne({ _id: delivery._id }, [
      { $set: { state, attempts: delivery.attempts + 1, ...last, ...next } },
    ])
    return { status, waitMs }
  }

  async function switchOff(
    { _id, owner, url }: WebhookRecord,
    disabledReason: 'gone' | 'failing',
  ): Promise<void> {
    await app.changes.announce('webhooks', [String(_id)], () =>
      webhooks.updateOne({ _id, url }, { $set: { disabled: true, disabledReason } }),
    )
    const changes = { disabled: { from: false, to: true } }
    await app.audit.record(SERVICE, {
      type: 'webhook',
      action: 'updated',
      name: new URL(url).host,
      workspace: owner,
      changes,
    })
    await app.events.emit('webhook.stopped', { webhook: _id, workspace: owner })
  }

  /** Whether to go on. A receiver that fails gets a few tries at a time, however much waits for it. */
  async function sendLot(_id: ObjectId, signal: AbortSignal): Promise<boolean> {
    const [webhook] = await webhooks
      .aggregate<WebhookRecord & { now: Date }>([{ $match: { _id, ...READY } }, { $set: { now: '$$NOW' } }])
      .toArray()
    if (!webhook) return false
    const { now, failingSince } = webhook
    const limit = failingSince ? AT_ONCE_FOR_A_WEBHOOK : LOT
    const due = await deliveries
      .find({ webhook: _id, dueAt: { $lte: now } }, { sort: { dueAt: 1 }, limit, hint: BY_DUE })
      .toArray()
    if (due.length === 0) return false
    // Asked after the lot is read, so that no crash or race lets out what happened after someone lost their role.
    if (!(await vouching.isVouchedFor(webhook))) {
      await vouching.pause(webhook)
      return false
    }
    const statuses: number[] = []
    let isHeld = false
    const tryOne = async (delivery: DeliveryRecord) => {
      if (isHeld) return
      const { status, waitMs } = await attempt(webhook, delivery, signal)
      statuses.push(status)
      isHeld ||= waitMs > 0
    }
    const inTurn = pLimit(AT_ONCE_FOR_A_WEBHOOK)
    await Promise.all(due.map((delivery) => inTurn(tryOne, delivery)))
    const works = statuses.some((status) => status >= 200 && status < 300)
    if (works === Boolean(failingSince))
      await webhooks.updateOne({ _id }, { $set: { failingSince: works ? null : now } })
    if (statuses.includes(410)) await switchOff(webhook, 'gone')
    else if (!works && failingSince && Number(now) - Number(failingSince) > SWITCH_OFF_AFTER_MS)
      await switchOff(webhook, 'failing')
    return works
  }

  /** Someone who is disabled hears nothing more of their links, and the webhooks of what is deleted go too. */
  async function mayHear({ _id, owner }: WebhookRecord): Promise<boolean> {
    const user = await app.people.withId(owner)
    if (user) return !user.disabled
    if (await app.members.isOwned(owner)) return true
    await app.changes.announce('webhooks', [String(_id)], () => webhooks.deleteOne({ _id }))
    return false
  }

  async function takeTurn(_id: ObjectId, signal: AbortSignal): Promise<void> {
    const lease = (ms: number) => [{ $set: { leaseUntil: fromNow(ms) } }]
    const webhook = signal.aborted
      ? null
      : await webhooks.findOneAndUpdate({ _id, ...SENDING, $expr: isPast('leaseUntil') }, lease(LEASE_MS))
    if (!webhook || !(await mayHear(webhook))) return
    try {
      await whileRenewing(
        LEASE_MS,
        () => webhooks.updateOne({ _id }, lease(LEASE_MS)),
        async () => {
          for (const end = Date.now() + TURN_MS; Date.now() < end && (await sendLot(_id, signal)););
        },
      )
    } finally {
      await webhooks.updateOne({ _id }, lease(0))
    }
  }

  return async function sendDue(signal: AbortSignal): Promise<void> {
    const stages = [
      { $match: PENDING },
      { $sort: { webhook: 1, dueAt: 1 } },
      { $group: { _id: '$webhook', dueAt: { $first: '$dueAt' } } },
      { $match: { $expr: isPast('dueAt') } },
    ]
    const due = await deliveries
      .aggregate<{ _id: ObjectId }>(stages, { hint: BY_DUE })
      .map(({ _id }) => _id)
      .toArray()
    if (due.length === 0) return
    const ready = await webhooks.find({ _id: { $in: due }, ...READY }, { projection: { _id: 1 } }).toArray()
    for (const { _id } of ready) {
      if (sending.has(String(_id))) continue
      sending.add(String(_id))
      void app.jobs
        .beside('deliver-webhook', () => places(takeTurn, _id, signal))
        .finally(() => sending.delete(String(_id)))
    }
  }
}
