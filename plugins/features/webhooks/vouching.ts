// A webhook sends only while the user or service key that chose its receiver may manage its workspace.
import type { FastifyInstance } from 'fastify'
import type { ObjectId } from 'mongodb'
import { SERVICE } from '../access/caller.js'
import { callerOf } from '../accounts/user-forms.js'
import { webhookCollection, type WebhookRecord } from './records.js'

export function createVouching(app: FastifyInstance) {
  const webhooks = webhookCollection(app.database.db)

  async function isVouchedFor({ owner, vouchedBy = owner }: WebhookRecord): Promise<boolean> {
    const user = await app.people.withId(vouchedBy)
    if (!user) {
      const key = await app.keys.serviceCaller(vouchedBy)
      return key !== undefined && app.access.has(key, 'manage', owner)
    }
    // A user's own webhook has nobody else to confirm it. It waits while they are disabled.
    if (vouchedBy.equals(owner)) return true
    return !user.disabled && app.access.has(callerOf(user), 'manage', owner)
  }

  /** Unless an owner has just confirmed it. */
  async function pause({ _id, owner, url, vouchedBy }: WebhookRecord): Promise<void> {
    const { matchedCount } = await webhooks.updateOne(
      { _id, vouchedBy: vouchedBy ?? { $exists: false }, unconfirmed: { $ne: true } },
      { $set: { unconfirmed: true } },
    )
    if (matchedCount === 0) return
    await app.audit.record(SERVICE, {
      type: 'webhook',
      action: 'updated',
      name: new URL(url).host,
      workspace: owner,
      changes: { unconfirmed: { from: false, to: true } },
    })
    await app.events.emit('webhook.stopped', { webhook: _id, workspace: owner })
  }

  /** Pauses those that this user chose, in workspaces that they may no longer manage. */
  async function pauseUnvouched(user: ObjectId): Promise<void> {
    for await (const webhook of webhooks.find({
      vouchedBy: user,
      owner: { $ne: user },
      unconfirmed: { $ne: true },
    }))
      if (!(await isVouchedFor(webhook))) await pause(webhook)
  }

  return { isVouchedFor, pause, pauseUnvouched }
}
