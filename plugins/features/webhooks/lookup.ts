// Finds a webhook for a caller. One that they may not see is answered as missing.
import type { FastifyInstance } from 'fastify'
import { ObjectId } from 'mongodb'
import { BusinessRuleError, NotFoundError } from '../../platform/status-pages/errors.js'
import { type Caller, permit } from '../access/caller.js'
import { webhookCollection, type WebhookRecord } from './records.js'

export function createLookup(app: FastifyInstance) {
  const { access } = app
  const webhooks = webhookCollection(app.database.db)

  async function own(caller: Caller, id: string, need: 'oversee' | 'manage'): Promise<WebhookRecord> {
    permit(caller, need === 'manage' ? 'write' : 'read')
    const record = await webhooks.findOne({ _id: new ObjectId(id) })
    if (!record || !(await access.can(caller, need, record.owner)))
      throw new NotFoundError('There is no such webhook')
    return record
  }

  async function switchedOn(caller: Caller, id: string): Promise<WebhookRecord> {
    const record = await own(caller, id, 'manage')
    if (record.unconfirmed)
      throw new BusinessRuleError(
        'webhook-disabled',
        'This webhook is paused: check its URL, and confirm it by enabling it',
      )
    if (record.disabled)
      throw new BusinessRuleError('webhook-disabled', 'This webhook is switched off: enable it first')
    return record
  }

  return { own, switchedOn }
}
