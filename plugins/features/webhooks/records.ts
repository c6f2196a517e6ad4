import { hash } from 'node:crypto'
import { type Db, ObjectId } from 'mongodb'
import type { Delivery, EventType, Webhook } from '../../../schemas/webhooks.js'
import { HOUR_MS } from '../../platform/durations.js'
import type { CollectionSpec } from '../../platform/mongo/collections.js'
import type { Told } from '../notices/index.js'
import { type PackedVisits, visitsJson } from '../notices/visits.js'

/** Last, so that a backup has the deliveries of every change that has left its link. */
export const webhookCollections: CollectionSpec[] = [
  { name: 'webhooks' },
  { name: 'deliveries', backup: 'last', shardBy: { field: '_id' } },
]

export interface WebhookRecord {
  _id: ObjectId
  owner: ObjectId
  url: string
  events: EventType[]
  secret: string
  /** After a rotation, it signs too. */
  previous?: { secret: string; until: Date }
  disabled: boolean
  disabledReason?: Webhook['disabledReason']
  /** Who added it, last changed its URL, or confirmed it. */
  vouchedBy?: ObjectId
  /** That user may no longer manage the workspace. Deliveries are queued, and wait for an owner to confirm it. */
  unconfirmed?: boolean
  failingSince?: Date | null
  /** Its receiver has asked, with `Retry-After`, to get nothing before this. */
  heldUntil?: Date | null
  dropped: number
  /** One instance at a time delivers for it. */
  leaseUntil?: Date
  createdAt: Date
}

export interface DeliveryRecord
  extends
    Pick<Delivery, 'type' | 'state' | 'attempts'>,
    Partial<Pick<Delivery, 'status' | 'error' | 'durationMs'>> {
  _id: string
  webhook: ObjectId
  order: ObjectId
  timestamp: string
  /** JSON: the event's data, or for a large one its packed visits. */
  data: string
  isLarge: boolean
  /** The links whose destinations are in `data`. */
  links?: ObjectId[]
  /** How often `data` has been rewritten for a link that was erased. */
  version?: number
  /** While it is pending. */
  dueAt?: Date
  lastAttemptAt?: Date
  expiresAt?: Date
}

export const webhookCollection = (db: Db) => db.collection<WebhookRecord>('webhooks')
export const deliveryCollection = (db: Db) => db.collection<DeliveryRecord>('deliveries')

export const SENDING = { disabled: false, unconfirmed: { $ne: true } }
export const PENDING = { dueAt: { $exists: true } }
export const BY_DUE = { webhook: 1, dueAt: 1, isLarge: 1 }

/** Its id comes from the notice, so one that is told twice is queued once. It is due at once by any clock. */
export function deliveryOf(
  webhook: ObjectId,
  { id, type, timestamp, data, packed, link }: Omit<Told, 'type' | 'data'> & { type: string; data?: unknown },
): DeliveryRecord {
  const links = link ? [link] : Object.values(packed?.links ?? {})
  return {
    _id: `msg_${hash('sha256', `${webhook.toHexString()} ${id}`).slice(0, 32)}`,
    webhook,
    order: new ObjectId(),
    type,
    timestamp,
    data: JSON.stringify(packed ?? data),
    isLarge: packed !== undefined,
    links: links.length > 0 ? links.map((linkId) => new ObjectId(linkId)) : undefined,
    state: 'pending',
    attempts: 0,
    dueAt: new Date(Date.parse(timestamp) - HOUR_MS),
  }
}

export const bodyOf = ({ type, timestamp, data, isLarge }: DeliveryRecord): string =>
  `{"type":"${type}","timestamp":"${timestamp}","data":${isLarge ? visitsJson(JSON.parse(data) as PackedVisits) : data}}`

export const showDelivery = (record: Omit<DeliveryRecord, 'data'>, heldUntil?: Date | null): Delivery => ({
  id: record._id,
  type: record.type,
  state: record.state,
  attempts: record.attempts,
  status: record.status ?? null,
  error: record.error ?? null,
  durationMs: record.durationMs ?? null,
  createdAt: record.timestamp,
  lastAttemptAt: record.lastAttemptAt?.toISOString() ?? null,
  nextAttemptAt: record.dueAt
    ? new Date(Math.max(Number(record.dueAt), Number(heldUntil ?? 0), Date.now())).toISOString()
    : null,
})
