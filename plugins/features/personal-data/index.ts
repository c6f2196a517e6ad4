// Gives all that is kept about a user, and takes a deleted one out of it.
import type { FastifyInstance } from 'fastify'
import { ObjectId } from 'mongodb'
import { defineService } from '../../platform/service.js'
import { type Caller, permit, permitOnAccount } from '../access/caller.js'
import { accountOf, keysOf } from '../accounts/personal-data.js'
import { loginOf } from '../accounts/user-forms.js'
import { bulkChangesOf } from '../bulk/personal-data.js'
import { invitationsOf, membershipsOf } from '../workspaces/personal-data.js'
import { activityOf } from './activity.js'
import { createErasures } from './erasures.js'
import { loadUser } from '../accounts/user-lookup.js'

declare module 'fastify' {
  interface FastifyInstance {
    personalData: ReturnType<typeof createPersonalData>
  }
}

const NEEDS_SIGN_IN = 'Not shown to a key: download this while signed in'

function createPersonalData(app: FastifyInstance) {
  const { db } = app.database
  const erasures = createErasures(app)
  app.events.on('user.deleting', erasures.plan)
  // After the other listeners, which take rights away and must not wait for this.
  app.addHook('onReady', async () => app.events.on('user.lowered', erasures.beginIfDeleted))

  return {
    /** For the user or an admin. Its lists are read as they are written out. */
    async of(caller: Caller, id: string): Promise<object> {
      const _id = new ObjectId(id)
      const isOwn = _id.equals(permitOnAccount(caller, 'read'))
      if (!isOwn) permit(caller, 'admin')
      const user = await loadUser(db, _id)
      if (!isOwn)
        await app.audit.record(caller, { type: 'user', action: 'exported', name: user.userName, user: _id })
      await app.links.bulk.relay()

      // Anyone can give their account any email, and must not learn by that who was invited.
      const emails = app.access.canInviteAnywhere(caller)
        ? [user.login, user.email].flatMap((email) => (email ? loginOf(email) : []))
        : []
      const seesSignIns = app.access.isSignedInOrAdmin(caller)
      return {
        exportedAt: new Date().toISOString(),
        account: accountOf(user),
        secondFactors: seesSignIns ? await app.factors.dataOf(_id) : NEEDS_SIGN_IN,
        sessions: seesSignIns ? app.sessionList.dataOf(_id) : NEEDS_SIGN_IN,
        keys: keysOf(db, _id),
        email: await app.mail.dataOf(_id),
        memberships: membershipsOf(db, _id),
        invitations: invitationsOf(db, _id, emails),
        bulkChanges: bulkChangesOf(db, _id),
        ...activityOf(app, user),
      }
    },
  }
}

export default defineService(
  'personalData',
  ['database', 'events', 'jobs', 'access', 'audit', 'mail', 'people', 'factors', 'sessionList', 'links'],
  createPersonalData,
)
