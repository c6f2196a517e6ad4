// What workspaces and invitations hold of one user, and taking a deleted one out of the invitations.
import type { Db, ObjectId } from 'mongodb'
import type { HeldEmail } from '../audit/personal-data.js'
import { invitationCollection } from './invitation-records.js'
import { workspaceCollection } from './members.js'

export async function* membershipsOf(db: Db, user: ObjectId): AsyncGenerator<object> {
  const found = workspaceCollection(db).find({ 'members.user': user }, { sort: { _id: 1 }, batchSize: 10 })
  for await (const { _id, name, members } of found)
    for (const { role, via } of members.filter((grant) => grant.user.equals(user)))
      yield { workspace: _id, name, role, provider: via ?? null }
}

/** Those that the user accepted, and any that are addressed to one of `emails`. */
export const invitationsOf = (db: Db, user: ObjectId, emails: string[]): AsyncIterable<object> =>
  invitationCollection(db)
    .find({ $or: [{ usedBy: user }, { email: { $in: emails } }] }, { sort: { _id: 1 } })
    .map(({ email, workspace, role, createdAt, expiresAt, usedBy }) => ({
      email,
      workspace: workspace ?? null,
      role: role ?? null,
      accepted: user.equals(usedBy),
      createdAt,
      expiresAt,
    }))

export const emailsInvitedAs = (db: Db, user: ObjectId): Promise<string[]> =>
  invitationCollection(db).distinct('email', { usedBy: user, email: { $ne: '' } })

/** The invitations stay, so that their links can still say that they have ended. */
export async function eraseInvitee(db: Db, { email, since = new Date(0), until }: HeldEmail): Promise<void> {
  await invitationCollection(db).updateMany({ email, createdAt: { $gte: since, $lte: until } }, [
    { $set: { email: '', ended: { $ifNull: ['$ended', 'revoked'] } } },
  ])
}
