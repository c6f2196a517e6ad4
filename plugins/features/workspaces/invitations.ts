// Links that let one person join a workspace, or make an account.
import { randomBytes } from 'node:crypto'
import type { FastifyInstance } from 'fastify'
import { type Filter, ObjectId } from 'mongodb'
import type { CreatedInvitation, NewInvitation } from '../../../schemas/mail.js'
import type { Page, PageQuery } from '../../../schemas/primitives.js'
import type { Invitation } from '../../../schemas/workspaces.js'
import { DAY_MS } from '../../platform/durations.js'
import { pageById } from '../../platform/mongo/page-by-id.js'
import { defineService } from '../../platform/service.js'
import { HttpError, InvalidParameterError, NotFoundError } from '../../platform/status-pages/errors.js'
import { type Caller, namedWorkspace, permit, permitAdminChange } from '../access/caller.js'
import { digest } from '../accounts/keys.js'
import { loginOf } from '../accounts/user-forms.js'
import { postInvitation } from './invitation-mail.js'
import { invitationCollection, type InvitationRecord, pending } from './invitation-records.js'
import { createInvitationUse } from './invitation-use.js'
import { workspaceCollection } from './members.js'
import { createSpareInvitations } from './spare-invitations.js'

declare module 'fastify' {
  interface FastifyInstance {
    invitations: ReturnType<typeof createInvitations>
  }
}

const GOOD_FOR_MS = 7 * DAY_MS

const newToken = () => randomBytes(24).toString('base64url')

const show = ({ _id, email, workspace, role, createdAt, expiresAt }: InvitationRecord): Invitation => ({
  id: _id.toHexString(),
  email,
  workspace: workspace?.toHexString() ?? null,
  role: role ?? null,
  createdAt: createdAt.toISOString(),
  expiresAt: expiresAt.toISOString(),
})

function createInvitations(app: FastifyInstance) {
  const { access } = app
  const { db } = app.database
  const invitations = invitationCollection(db)
  const workspaces = workspaceCollection(db)
  const { requireUsable, preview, accept } = createInvitationUse(app)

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
    preview,
    accept,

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
