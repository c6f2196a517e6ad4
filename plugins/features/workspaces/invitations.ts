// Links that let one person join a workspace, or make an account.
import { randomBytes } from 'node:crypto'
import type { FastifyInstance, FastifyRequest } from 'fastify'
import { type Filter, ObjectId } from 'mongodb'
import type { CreatedInvitation, NewInvitation } from '../../../schemas/mail.js'
import type { Page, PageQuery } from '../../../schemas/primitives.js'
import {
  type Acceptance,
  type Invitation,
  type InvitationPreview,
  type Joined,
  ROLES,
} from '../../../schemas/workspaces.js'
import { DAY_MS } from '../../platform/durations.js'
import { pageById } from '../../platform/mongo/page-by-id.js'
import { defineService } from '../../platform/service.js'
import {
  ForbiddenError,
  HttpError,
  InvalidParameterError,
  MissingParameterError,
  NotFoundError,
} from '../../platform/status-pages/errors.js'
import {
  asMember,
  type Caller,
  namedWorkspace,
  permit,
  permitAdminChange,
  permitOnAccount,
} from '../access/caller.js'
import { digest } from '../accounts/keys.js'
import type { UserRecord } from '../accounts/repository.js'
import { callerOf, loginOf, showUser } from '../accounts/users.js'
import { postInvitation } from './invitation-mail.js'
import { invitationCollection, type InvitationRecord, pending } from './invitation-records.js'
import { type Grant, highest, workspaceCollection } from './members.js'
import { createSpareInvitations } from './spare-invitations.js'

declare module 'fastify' {
  interface FastifyInstance {
    invitations: ReturnType<typeof createInvitations>
  }
}

const GOOD_FOR_MS = 7 * DAY_MS
const ENDINGS = {
  spent: 'has been used already',
  revoked: 'was revoked',
  expired: 'has expired',
  withdrawn: 'no longer holds, since its maker may no longer invite',
}
const ended = (how: keyof typeof ENDINGS) =>
  new HttpError(410, `invitation-${how}`, `This invitation ${ENDINGS[how]}. Ask for a new one.`)

const newToken = () => randomBytes(24).toString('base64url')

const show = ({ _id, email, workspace, role, createdAt, expiresAt }: InvitationRecord): Invitation => ({
  id: _id.toHexString(),
  email,
  workspace: workspace?.toHexString() ?? null,
  role: role ?? null,
  createdAt: createdAt.toISOString(),
  expiresAt: expiresAt.toISOString(),
})

/** It never lowers a role. */
const withRoleOf = ({ role }: InvitationRecord, grants: Omit<Grant, 'user'>[]): Omit<Grant, 'user'>[] => [
  ...grants.filter(({ via }) => via),
  highest([...grants.filter(({ via }) => !via), { role: role ?? 'viewer' }]) ?? { role: 'viewer' },
]

function createInvitations(app: FastifyInstance) {
  const { access, people, sessions } = app
  const { db } = app.database
  const invitations = invitationCollection(db)
  const workspaces = workspaceCollection(db)

  const note = (
    caller: Caller,
    action: 'created' | 'deleted',
    { email, workspace, role }: InvitationRecord,
  ) =>
    app.audit.record(caller, {
      type: 'invitation',
      action,
      name: email,
      workspace,
      changes: role && action === 'created' ? { role: { from: null, to: role } } : {},
    })

  // After the #, which browsers send to no server and put in no Referer.
  const urlOf = (token: string) => `${app.site.baseUrl()}/-/#/join?token=${token}`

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

  async function overseen(caller: Caller): Promise<Filter<InvitationRecord>> {
    const user = new ObjectId(permit(caller, 'read'))
    if (namedWorkspace(caller)) return { workspace: await access.workspace(caller, 'oversee') }
    if (access.canInviteAnywhere(caller)) return {}
    return {
      workspace: {
        $in: await workspaces.distinct('_id', { members: { $elemMatch: { user, role: 'owner' } } }),
      },
    }
  }

  return {
    ...createSpareInvitations(app),

    async create(
      caller: Caller,
      { email, role, workspace: id = namedWorkspace(caller), send }: NewInvitation,
    ): Promise<CreatedInvitation> {
      const maker = new ObjectId(permit(caller, 'write'))
      const workspace = id === undefined ? undefined : (await app.workspaces.shared(caller, id, 'manage'))._id
      if (!workspace) permitAdminChange(caller)
      if (!workspace && role)
        throw new InvalidParameterError('role', "needs a 'workspace' to hold in").because('needs', {
          other: 'workspace',
        })
      if (send) app.mail.requireOn()
      const token = newToken()
      const record: InvitationRecord = {
        _id: new ObjectId(),
        hash: digest(token),
        email: loginOf(email),
        workspace,
        role: workspace && (role ?? 'editor'),
        maker,
        byAdmin: access.canInviteAnywhere(caller),
        createdAt: new Date(),
        expiresAt: new Date(Date.now() + GOOD_FOR_MS),
      }
      await invitations.insertOne(record)
      await note(caller, 'created', record)
      const emailed = send !== false && (await postInvitation(app, record))
      return { ...show(record), token, url: urlOf(token), emailed }
    },

    /** What its email says, unless it can no longer be used. */
    async toEmail(_id: ObjectId) {
      const invitation = await invitations.findOne({ _id })
      const usable =
        invitation &&
        (await requireUsable(invitation).catch((error) => {
          if (error instanceof HttpError && error.statusCode === 410) return undefined
          throw error
        }))
      if (!usable) return undefined
      return {
        email: invitation.email,
        expiresAt: invitation.expiresAt,
        maker: invitation.maker,
        makerName: usable.maker.userName ?? '',
        workspaceName: usable.workspace?.name,
        async issueLink(): Promise<string> {
          const token = newToken()
          await invitations.updateOne({ _id }, { $push: { mailedHashes: digest(token) } })
          return urlOf(token)
        },
      }
    },

    /** Those that are still open. */
    list: async (caller: Caller, query: PageQuery): Promise<Page<Invitation>> =>
      pageById(invitations, { ...(await overseen(caller)), ...pending() }, query, show),

    async revoke(caller: Caller, id: string): Promise<void> {
      permit(caller, 'write')
      const found = await invitations.findOne({ _id: new ObjectId(id), ...pending() })
      const isDone =
        found &&
        (await access.can(caller, 'manage', found.workspace ?? null)) &&
        (await invitations.updateOne({ _id: found._id, ...pending() }, { $set: { ended: 'revoked' } }))
          .matchedCount
      if (!isDone) throw new NotFoundError('There is no such open invitation')
      await note(caller, 'deleted', found)
    },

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

export default defineService(
  'invitations',
  [
    'settings',
    'site',
    'database',
    'access',
    'audit',
    'mail',
    'members',
    'people',
    'users',
    'sessions',
    'workspaceRules',
    'workspaces',
  ],
  createInvitations,
)
