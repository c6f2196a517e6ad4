// Tells other systems what happens in a workspace.
import { randomBytes } from 'node:crypto'
import type { FastifyInstance } from 'fastify'
import { ObjectId } from 'mongodb'
import { DAY_MS, HOUR_MS } from '../../platform/durations.js'
import type { Page, PageQuery } from '../../../schemas/primitives.js'
import type { CreatedWebhook, NewWebhook, Webhook, WebhookChange } from '../../../schemas/webhooks.js'
import { withLocks } from '../../platform/mongo/locks.js'
import { pageById } from '../../platform/mongo/page-by-id.js'
import { defineService } from '../../platform/service.js'
import { BusinessRuleError, InvalidParameterError } from '../../platform/status-pages/errors.js'
import { type Caller, permit } from '../access/caller.js'
import { parseDestination } from '../domains/destination.js'
import { differences } from '../audit/index.js'
import { startDelivering } from './background.js'
import { createDeliveries } from './deliveries.js'
import { createErasedLinks } from './erased-links.js'
import { createLookup } from './lookup.js'
import { deliveryCollection, webhookCollection, type WebhookRecord } from './records.js'
import { createVouching } from './vouching.js'

declare module '../../platform/events.js' {
  interface Events {
    /** Waypost itself has switched a webhook off, or paused it. Not told again after a crash. */
    'webhook.stopped': { webhook: ObjectId; workspace: ObjectId }
  }
}

declare module 'fastify' {
  interface FastifyInstance {
    webhooks: Awaited<ReturnType<typeof createWebhooks>>
  }
}

const MAX_WEBHOOKS = 20
const OVERLAP_MS = DAY_MS

const newSecret = () => `whsec_${randomBytes(32).toString('base64')}`

async function createWebhooks(app: FastifyInstance) {
  const { access } = app
  const webhooks = webhookCollection(app.database.db)
  const deliveries = deliveryCollection(app.database.db)
  const { audience, backlogOf } = await startDelivering(app)
  const { pauseUnvouched } = createVouching(app)
  const { own } = createLookup(app)

  const show = async ({
    _id,
    url,
    events,
    disabled,
    disabledReason,
    unconfirmed = false,
    failingSince,
    dropped,
    createdAt,
  }: WebhookRecord): Promise<Webhook> => ({
    id: _id.toHexString(),
    url,
    events,
    disabled: disabled || unconfirmed,
    disabledReason: disabledReason ?? null,
    unconfirmed,
    failingSince: failingSince?.toISOString() ?? null,
    backlog: await backlogOf({ webhook: _id }),
    dropped,
    createdAt: createdAt.toISOString(),
  })

  function checkedUrl(text: string): string {
    const url = parseDestination(text, ['http', 'https'])
    if (url.username || url.password)
      throw new InvalidParameterError(
        'url',
        'must have no user name or password; the signature proves the sender',
      ).because('url-has-credentials')
    if (!app.outbound.mayRequest(url))
      throw new InvalidParameterError(
        'url',
        'is not a public address; the operator can allow it with OUTBOUND_ALLOW',
      ).because('not-public')
    return url.href
  }

  /** The log has only the host, since every member reads it and a path may be a secret. */
  async function write(
    caller: Caller,
    before: WebhookRecord | undefined,
    after: WebhookRecord | undefined,
    work: () => Promise<unknown>,
  ) {
    const { _id, owner, url } = (after ?? before) as WebhookRecord
    await app.changes.announce('webhooks', [String(_id)], work)
    const shown = ({ events, disabled, unconfirmed }: WebhookRecord) => ({
      events,
      disabled,
      unconfirmed: unconfirmed ?? null,
    })
    const changes = after ? differences(before && shown(before), shown(after)) : {}
    for (const field of ['url', 'secret'] as const)
      if (before && after && before[field] !== after[field]) changes[field] = { changed: true }
    await app.audit.record(caller, {
      type: 'webhook',
      action: before ? (after ? 'updated' : 'deleted') : 'created',
      name: new URL(url).host,
      workspace: owner,
      changes,
    })
  }

  async function change(
    caller: Caller,
    before: WebhookRecord,
    $set: Partial<WebhookRecord>,
  ): Promise<Webhook> {
    const after = { ...before, ...$set }
    await write(caller, before, after, () => webhooks.updateOne({ _id: before._id }, { $set }))
    return show(after)
  }

  /** Cuts short the pauses between tries. The time is past by any instance's clock. */
  async function makeBacklogDue(webhook: ObjectId): Promise<void> {
    const dueAt = new Date(Date.now() - HOUR_MS)
    await deliveries.updateMany({ webhook, dueAt: { $gt: dueAt }, attempts: { $gt: 0 } }, { $set: { dueAt } })
  }

  return {
    ...createDeliveries(app),
    audience,
    eraseLinks: createErasedLinks(app).eraseLinks,
    pauseUnvouched,

    /** Nothing unless it is stopped, and not by a user. Takes no caller: whoever shows it asks `access`. */
    async whyStopped(_id: ObjectId) {
      const webhook = await webhooks.findOne({ _id })
      const cause = webhook?.unconfirmed
        ? ('unconfirmed' as const)
        : webhook?.disabled && webhook.disabledReason
      return webhook && cause
        ? { cause, workspace: webhook.owner, host: new URL(webhook.url).host }
        : undefined
    },

    async create(caller: Caller, { url, events, disabled = false }: NewWebhook): Promise<CreatedWebhook> {
      const owner = await access.workspace(caller, 'manage')
      const record = {
        _id: new ObjectId(),
        owner,
        url: checkedUrl(url),
        events: [...new Set(events)],
        secret: newSecret(),
        disabled,
        vouchedBy: new ObjectId(permit(caller, 'write')),
        dropped: 0,
        createdAt: new Date(),
      }
      await withLocks(app.database.db, [`webhooks ${owner.toHexString()}`], async () => {
        if ((await webhooks.countDocuments({ owner })) >= MAX_WEBHOOKS)
          throw new BusinessRuleError(
            'too-many-webhooks',
            `A workspace can have ${MAX_WEBHOOKS} webhooks`,
          ).because('too-many-webhooks', { max: MAX_WEBHOOKS })
        await write(caller, undefined, record, () => webhooks.insertOne(record))
      })
      // They may have lost their role while this waited.
      await pauseUnvouched(record.vouchedBy)
      return { ...(await show(record)), secret: record.secret }
    },

    async list(caller: Caller, query: PageQuery): Promise<Page<Webhook>> {
      const { items, nextCursor } = await pageById(
        webhooks,
        { owner: await access.workspace(caller, 'oversee') },
        query,
        show,
      )
      return { items: await Promise.all(items), nextCursor }
    },

    async update(caller: Caller, id: string, { url, events, disabled }: WebhookChange): Promise<Webhook> {
      const before = await own(caller, id, 'manage')
      const newUrl = url === undefined ? before.url : checkedUrl(url)
      const vouchedBy = new ObjectId(permit(caller, 'write'))
      const confirms = disabled === false && before.unconfirmed === true
      const enables = disabled === false && before.disabled
      if (confirms || enables) await makeBacklogDue(before._id)
      return change(caller, before, {
        ...(newUrl !== before.url && { url: newUrl, vouchedBy, heldUntil: null }),
        ...(confirms && { unconfirmed: false, vouchedBy }),
        ...((confirms || enables) && { heldUntil: null }),
        ...(events && { events: [...new Set(events)] }),
        ...(disabled !== undefined &&
          disabled !== before.disabled && { disabled, disabledReason: null, failingSince: null }),
      })
    },

    /** For a day, deliveries are signed with the old secret as well. */
    async rotate(caller: Caller, id: string): Promise<CreatedWebhook> {
      const before = await own(caller, id, 'manage')
      const secret = newSecret()
      return {
        ...(await change(caller, before, {
          secret,
          previous: { secret: before.secret, until: new Date(Date.now() + OVERLAP_MS) },
        })),
        secret,
      }
    },

    async remove(caller: Caller, id: string): Promise<void> {
      const record = await own(caller, id, 'manage')
      await write(caller, record, undefined, () => webhooks.deleteOne({ _id: record._id }))
      await deliveries.deleteMany({ webhook: record._id })
    },
  }
}

export default defineService(
  'webhooks',
  ['database', 'events', 'changes', 'jobs', 'metrics', 'outbound', 'access', 'audit'],
  createWebhooks,
)
