// Whether an invitation still holds, and what happens when someone opens and accepts it.
import type { FastifyInstance, FastifyRequest } from 'fastify'
import { ObjectId } from 'mongodb'
import { type Acceptance, type InvitationPreview, type Joined, ROLES } from '../../../schemas/workspaces.js'
import {
  ForbiddenError,
  HttpError,
  InvalidParameterError,
  MissingParameterError,
  NotFoundError,
} from '../../platform/status-pages/errors.js'
import { asMember, type Caller, permitOnAccount } from '../access/caller.js'
import { digest } from '../accounts/keys.js'
import type { UserRecord } from '../accounts/repository.js'
import { callerOf, loginOf, showUser } from '../accounts/user-forms.js'
import { invitationCollection, type InvitationRecord, pending } from './invitation-records.js'
import { type Grant, highest, workspaceCollection } from './members.js'

const ENDINGS = {
  spent: 'has been used already',
  revoked: 'was revoked',
  expired: 'has expired',
  withdrawn: 'no longer holds, since its maker may no longer invite',
}
const ended = (how: keyof typeof ENDINGS) =>
  new HttpError(410, `invitation-${how}`, `This invitation ${ENDINGS[how]}. Ask for a new one.`)

/** It never lowers a role. */
const withRoleOf = ({ role }: InvitationRecord, grants: Omit<Grant, 'user'>[]): Omit<Grant, 'user'>[] => [
  ...grants.filter(({ via }) => via),
  highest([...grants.filter(({ via }) => !via), { role: role ?? 'viewer' }]) ?? { role: 'viewer' },
]

export function createInvitationUse(app: FastifyInstance) {
  const { access, people, sessions } = app
  const { db } = app.database
  const invitations = invitationCollection(db)
  const workspaces = workspaceCollection(db)

  /** Refuses an invitation that cannot be used now. */
  async function requireUsable(invitation: InvitationRecord) {
    if (invitation.ended) throw ended(invitation.ended)
    if (invitation.expiresAt <= new Date()) throw ended('expired')
    const workspace = invitation.workspace && (await workspaces.findOne({ _id: invitation.workspace }))
    if (workspace === null) throw ended('revoked')
    const user = await people.withId(invitation.maker)
    if (!user || user.disabled) throw ended('withdrawn')
    const maker = invitation.byAdmin ? callerOf(user) : asMember(callerOf(user))
    const mayStillInvite = workspace
      ? await access.has(maker, 'manage', workspace._id)
      : access.canInviteNewUsers(maker)
    if (!mayStillInvite) throw ended('withdrawn')
    return { workspace, maker }
  }

  async function open(token: string, request: FastifyRequest) {
    const hash = digest(token)
    const invitation = await invitations.findOne({ $or: [{ hash }, { mailedHashes: hash }] })
    if (!invitation)
      throw new NotFoundError('There is no such invitation. Check that the whole link was copied.').because(
        'no-such-invitation',
      )
    const { workspace, maker } = await requireUsable(invitation)
    const createsAccount =
      app.settings.passwordLogin && (access.canInviteNewUsers(maker) || sessions.maySignUp(request))
    return { invitation, workspace, maker, createsAccount }
  }

  /** It would give this user nothing, and its addressee would find it spent. */
  async function isForSomeoneElse(
    { email, workspace, role = 'viewer', maker }: InvitationRecord,
    user: UserRecord,
  ): Promise<boolean> {
    if (email === loginOf(showUser(user).email ?? '')) return false
    if (maker.equals(user._id)) return true
    const held = workspace && (await app.members.roleOf(workspace, user._id))
    return held !== undefined && ROLES.indexOf(held) >= ROLES.indexOf(role)
  }

  /** Spends it first, so that only one of several racing uses goes on. A refusal gives it back. */
  async function spending<T>({ _id }: InvitationRecord, work: () => Promise<T>): Promise<T> {
    const { matchedCount } = await invitations.updateOne({ _id, ...pending() }, { $set: { ended: 'spent' } })
    if (matchedCount === 0) throw ended((await invitations.findOne({ _id }))?.ended ?? 'expired')
    return work().catch(async (error) => {
      if (error instanceof HttpError && error.statusCode < 500)
        await invitations.updateOne({ _id, ended: 'spent' }, { $unset: { ended: true, usedBy: true } })
      throw error
    })
  }

  /** Asked at the last moment, since the user may have been removed after the invitation was opened. */
  async function markUsed({ _id }: InvitationRecord, user: ObjectId): Promise<void> {
    const { matchedCount } = await invitations.updateOne(
      { _id, ended: 'spent', barred: { $ne: user } },
      { $set: { usedBy: user } },
    )
    if (matchedCount === 0) throw ended('revoked')
  }

  return {
    requireUsable,

    async preview(token: string, request: FastifyRequest): Promise<InvitationPreview> {
      const {
        invitation: { email, role = null },
        workspace,
        maker,
        createsAccount,
      } = await open(token, request)
      return {
        email,
        role,
        createsAccount,
        invitedBy: maker.userName ?? '',
        workspaceName: workspace?.name ?? null,
      }
    },

    /** As the caller's account, or with none as a new one. */
    async accept(
      caller: Caller,
      { token, userName, password }: Acceptance,
      request: FastifyRequest,
    ): Promise<Joined> {
      const own =
        caller.userId === null ? null : await people.withId(new ObjectId(permitOnAccount(caller, 'write')))
      const { invitation, workspace, createsAccount } = await open(token, request)
      if (own && (userName ?? password) !== undefined)
        throw new InvalidParameterError(
          password ? 'password' : 'userName',
          'is for a new account, and you are signed in',
        )
      if (own && !workspace)
        throw new ForbiddenError('This invitation is for making an account, and you have one')
      if (!own && !createsAccount)
        throw new ForbiddenError(
          'This invitation cannot make an account: sign in, and open it again',
        ).because('sign-up-closed')

      if (own && (await isForSomeoneElse(invitation, own)))
        throw new HttpError(
          409,
          'already-member',
          `You need no invitation here, and this one is for ${invitation.email}: pass it on`,
        )

      function newAccount() {
        if (userName === undefined) throw new MissingParameterError('userName')
        if (password === undefined) throw new MissingParameterError('password')
        return app.users.signUp(
          { email: invitation.email, userName, password },
          true,
          app.site.addressOf(request.raw),
        )
      }
      return spending(invitation, async () => {
        const user = own ?? (await newAccount())
        if (!workspace) await markUsed(invitation, user._id)
        const role =
          workspace &&
          (await app.members.change(
            own ? caller : callerOf(user),
            workspace._id,
            user._id,
            async (grants) => {
              await markUsed(invitation, user._id)
              return withRoleOf(invitation, grants)
            },
          ))
        return {
          ...(own ? { user: showUser(own) } : await sessions.open(user)),
          workspace:
            workspace && role
              ? {
                  id: workspace._id.toHexString(),
                  name: workspace.name,
                  personal: false,
                  role,
                  ...(await app.workspaceRules.of(workspace._id)),
                }
              : null,
        }
      })
    },
  }
}
