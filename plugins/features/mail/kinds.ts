// The kinds of email, and how the queue treats each.
import type { MailChoices } from '../../../schemas/mail.js'
import { DAY_MS, HOUR_MS } from '../../platform/durations.js'
import type { Limit } from '../../platform/mongo/tries.js'

/** What a letter of each kind is about. Its words are written as it is sent, so the queue holds no secret. */
export interface Topics {
  /** The languages of the browser that asked. */
  reset: { languages: string[] }
  invitation: { invitationId: string }
  security: { what: 'password' | 'email' | 'second-factor'; at: Date }
  abuse: { linkId: string }
  broken: { linkId: string }
  webhook: { webhookId: string }
  key: { keyId: string; stopsAt: Date; cause: 'expiry' | 'lapse' }
  summary: { weekEnd: Date }
}
export type Kind = keyof Topics

export interface Treatment {
  /** Someone is waiting for it, so it goes ahead of the others. */
  isUrgent: boolean
  triedForMs: number
  /** For each mailbox. A letter over it waits and gathers more, or is dropped if it would be too old by then. */
  limit?: Limit
  /** What its reader can switch it off with. */
  choice?: keyof MailChoices
}

const USUAL = { isUrgent: false, triedForMs: 3 * DAY_MS, limit: { max: 5, perMs: HOUR_MS } }

export const KINDS: Record<Kind, Treatment> = {
  // A link lasts as long as the limit does, so whoever uses the limit up leaves the reader one that works.
  reset: { isUrgent: true, triedForMs: HOUR_MS / 2, limit: { max: 3, perMs: HOUR_MS } },
  // Limited as it is made, so that its maker learns of it.
  invitation: { ...USUAL, isUrgent: true, limit: undefined },
  security: { ...USUAL, isUrgent: true },
  abuse: { ...USUAL, choice: 'abuseReports' },
  broken: { ...USUAL, choice: 'brokenLinks', limit: { max: 2, perMs: 6 * HOUR_MS } },
  webhook: { ...USUAL, choice: 'webhooks' },
  key: { ...USUAL, choice: 'keys' },
  summary: { ...USUAL, choice: 'weeklySummary' },
}
