// Whether an invitation goes out by email. Any owner can make one, so this must not become a way to send spam.
import type { FastifyInstance } from 'fastify'
import { DAY_MS } from '../../platform/durations.js'
import { countTry } from '../../platform/mongo/tries.js'
import { isPlainAddress, mailboxOf } from '../mail/addresses.js'
import type { InvitationRecord } from './invitation-records.js'

const FOR_A_MAILBOX = { max: 5, perMs: DAY_MS }
const FOR_A_MAKER = { max: 100, perMs: DAY_MS }

/** Whether an email is on its way. */
export async function postInvitation(
  { mail, database }: FastifyInstance,
  { _id, email, maker, byAdmin }: InvitationRecord,
): Promise<boolean> {
  if (!mail.isOn || !isPlainAddress(email)) return false
  if (!byAdmin && (await countTry(database.db, `inviter ${maker.toHexString()}`, FOR_A_MAKER))) return false
  if (await countTry(database.db, `invitation ${mailboxOf(email)}`, FOR_A_MAILBOX)) return false
  const invitationId = _id.toHexString()
  const posting = { address: email, apart: invitationId, topics: [{ invitationId }] }
  return (await mail.post('invitation', [posting])) === 1
}
