// Ends the invitations with which someone could take back what they are losing.
import type { FastifyInstance } from 'fastify'
import type { Filter, ObjectId } from 'mongodb'
import type { UserRecord } from '../accounts/repository.js'
import { loginOf } from '../accounts/user-forms.js'
import { invitationCollection, type InvitationRecord } from './invitation-records.js'

const usable = (): Filter<InvitationRecord> => ({
  ended: { $nin: ['revoked', 'withdrawn'] },
  usedBy: { $exists: false },
  expiresAt: { $gt: new Date() },
})

export function createSpareInvitations({ database, people }: FastifyInstance) {
  const invitations = invitationCollection(database.db)

  /** An account's email can be changed, so those of the invitations that it used count too. */
  async function revokeAddressedTo(user: UserRecord, within: { workspace?: ObjectId }): Promise<void> {
    const own = [user.login, user.email].flatMap((email) => (email ? loginOf(email) : []))
    const invitedAs = await invitations.distinct('email', { ...within, usedBy: user._id })
    await invitations.updateMany(
      { ...within, ...usable(), email: { $in: [...own, ...invitedAs] } },
      { $set: { ended: 'revoked' } },
    )
  }

  return {
    /** A link works for whoever has it, so the member is also barred from those that were meant for others. */
    async endForMember({ workspace, user }: { workspace: ObjectId; user: ObjectId }): Promise<void> {
      const member = await people.withId(user)
      if (member) await revokeAddressedTo(member, { workspace })
      await invitations.updateMany(
        { workspace, ...usable(), maker: user, byAdmin: false },
        { $set: { ended: 'withdrawn' } },
      )
      await invitations.updateMany({ workspace, ...usable() }, { $addToSet: { barred: user } })
    },

    endForUser: (user: UserRecord): Promise<void> => revokeAddressedTo(user, {}),
  }
}
