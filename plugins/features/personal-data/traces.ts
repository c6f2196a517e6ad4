// Every place where a deleted user's name or email can be. Each step is harmless to repeat.
import type { FastifyInstance } from 'fastify'
import type { ObjectId } from 'mongodb'
import { DELETED_USER } from '../../../schemas/deleted-user.js'
import { amendTaskData } from '../../platform/jobs/task-data.js'
import { SERVICE } from '../access/caller.js'
import { unusedEmails, unusedNames } from '../accounts/personal-data.js'
import { loginOf } from '../accounts/user-forms.js'
import type { HeldEmail } from '../audit/personal-data.js'
import { eraseActorInBulkChanges } from '../bulk/personal-data.js'
import { eraseActorInConversions } from '../conversions/personal-data.js'
import { eraseActorInLinks } from '../links/personal-data.js'
import { eraseCreatorInHostNotices } from '../notices/personal-data.js'
import { eraseCreatorInDeliveries } from '../webhooks/personal-data.js'
import { emailsInvitedAs, eraseInvitee } from '../workspaces/personal-data.js'
import type { ErasureRecord } from './records.js'

/** What has no id to be found by. It reads former names and emails from the log, so it comes before `eraseById`. */
export async function eraseByNameAndEmail(
  app: FastifyInstance,
  { _id, deletedAt, last = { names: [], emails: [] } }: ErasureRecord,
): Promise<void> {
  const { db } = app.database
  const log = app.audit.ofUsers
  const { names } = await log.pastOf(_id, deletedAt)
  await log.tieByName(_id, await unusedNames(db, [...last.names, ...names]), deletedAt)

  const { emails: past } = await log.pastOf(_id, deletedAt)
  // An invitation works for whoever has its link, so its email may be another user's.
  const invitedAs = await unusedEmails(db, await emailsInvitedAs(db, _id))
  const unlogged = last.emails.filter((email) => !past.some((known) => known.email === email))
  const claimed = [...past, ...unlogged.map((email) => ({ email, since: deletedAt, until: deletedAt }))]
  const held: HeldEmail[] = [
    // Anyone can give their account any email, and must not blank what was sent to it before then.
    ...claimed.map(({ since, ...email }) => (last.isByThemselves ? { ...email, since } : email)),
    ...invitedAs.map((email) => ({ email, until: deletedAt })),
  ].map((one) => ({ ...one, email: loginOf(one.email) }))
  await app.mail.forget(
    _id,
    await unusedEmails(
      db,
      held.map(({ email }) => email),
    ),
  )
  for (const email of held) await log.eraseInvitee(email)
  for (const email of held) await eraseInvitee(db, email)
}

/** In the order in which a name travels, so that none slips behind the erasure. */
export async function eraseById(app: FastifyInstance, user: ObjectId, signal: AbortSignal): Promise<void> {
  const { db } = app.database
  // The deletion does these two itself, unless its process ends.
  await app.keys.revokePersonal(SERVICE, user)
  await app.sessionList.forget(user)
  const asCaller = { 'caller.userId': user.toHexString() }
  await amendTaskData(db, asCaller, { 'caller.userName': DELETED_USER })
  await amendTaskData(db, { ...asCaller, 'caller.key.name': { $exists: true } }, { 'caller.key.name': '' })
  await app.mail.forget(user, [])
  await eraseActorInBulkChanges(db, user, signal)
  await eraseActorInConversions(db, user)
  await eraseActorInLinks(db, user, signal)
  await app.audit.ofUsers.erase(user, signal)
  await eraseCreatorInDeliveries(db, user, signal)
  await eraseCreatorInHostNotices(db, user, signal)
}
