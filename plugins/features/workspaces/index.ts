// Shared workspaces and their members. A personal workspace is not stored: it is its user.
import type { FastifyInstance } from 'fastify'
import { ObjectId } from 'mongodb'
import { DEFAULT_PAGE_SIZE, Id, type Page, type PageQuery } from '../../../schemas/primitives.js'
import type {
  Member,
  Workspace,
  WorkspaceName,
  WorkspaceQuery,
  WorkspaceRole,
} from '../../../schemas/workspaces.js'
import { pageOf, readCursor } from '../../platform/cursor.js'
import { defineService } from '../../platform/service.js'
import { BusinessRuleError, ForbiddenError, NotFoundError } from '../../platform/status-pages/errors.js'
import {
  type Caller,
  inWorkspace,
  namedWorkspace,
  permit,
  permitOnAccount,
  requirePerson,
  SERVICE,
} from '../access/caller.js'
import { type Need, noSuchWorkspace } from '../access/index.js'
import { rolesLapseAt } from '../accounts/lifetimes.js'
import type { UserRecord } from '../accounts/repository.js'
import { showUser } from '../accounts/user-forms.js'
import { whileClosed } from '../write-gate/index.js'
import { withDeletionLocks } from './deletion-locks.js'
import {
  type Grant,
  grantsOf,
  highest,
  workspaceCollection,
  type WorkspaceContents,
  type WorkspaceRecord,
} from './members.js'
import type { Rules } from './rules.js'

declare module 'fastify' {
  interface FastifyInstance {
    workspaces: ReturnType<typeof createWorkspaces>
  }
}

declare module '../../platform/events.js' {
  interface Events {
    /** A workspace without links is about to go. Its trash goes `to` the personal one of whoever deletes it. */
    'workspace.deleting': { caller: Caller; from: ObjectId; to: ObjectId }
    /** A shared workspace, or a user with their personal one, is gone. Not told again after a crash. */
    'workspace.deleted': ObjectId
  }
}

const noSuchMember = () => new NotFoundError('The workspace has no such member')

function createWorkspaces(app: FastifyInstance, { links }: { links: WorkspaceContents }) {
  const { access, keys, members, people, workspaceRules } = app
  const { db } = app.database
  const workspaces = workspaceCollection(db)

  const show = (
    { _id, name }: Pick<WorkspaceRecord, '_id' | 'name'>,
    role: WorkspaceRole,
    rules: Rules,
    personal = false,
  ): Workspace => ({
    id: _id.toHexString(),
    name,
    personal,
    role,
    ...rules,
  })

  function showMember(user: UserRecord, { role, via }: Omit<Grant, 'user'>): Member {
    const { id, userName, email } = showUser(user)
    const lapsesAt = via ? rolesLapseAt(app.settings, user) : undefined
    return { id, userName, email, role, provider: via ?? null, lapsesAt: lapsesAt?.toISOString() ?? null }
  }

  async function load(caller: Caller, id: string | undefined, need: Need): Promise<WorkspaceRecord> {
    const found = await workspaces.findOne({ _id: await access.workspace(inWorkspace(caller, id), need) })
    if (found) return found
    throw new BusinessRuleError(
      'personal-workspace',
      'A personal workspace is its user alone: make a shared one, and move links to it',
    )
  }

  /** For a change of who is in it, or its deletion. */
  async function shared(caller: Caller, id: string | undefined, need: Need): Promise<WorkspaceRecord> {
    const workspace = await load(caller, id, need)
    requirePerson(caller, 'invite, change or remove members, or delete its workspace')
    return workspace
  }

  async function current(caller: Caller, need: 'read' | 'manage' = 'read'): Promise<Workspace> {
    const _id = await access.workspace(caller, need)
    const role = (await access.roleIn(caller, _id)) ?? 'viewer'
    const found = await workspaces.findOne({ _id }, { projection: { name: 1 } })
    return show(
      found ?? { _id, name: (await people.withId(_id))?.userName ?? 'A deleted user' },
      role,
      await workspaceRules.of(_id),
      !found,
    )
  }

  /** Where personal workspaces are off, one is listed only while it holds something. */
  const isSpare = async (personal: ObjectId): Promise<boolean> =>
    !app.settings.personalWorkspaces &&
    !(await links.hasAnyIn(personal)) &&
    !(await links.hasTrashIn(personal))

  const note = (
    caller: Caller,
    action: 'created' | 'updated' | 'deleted',
    { _id, name }: WorkspaceRecord,
    from?: string,
  ) =>
    app.audit.record(caller, {
      type: 'workspace',
      action,
      name,
      workspace: _id,
      changes: from === undefined || from === name ? {} : { name: { from, to: name } },
    })

  async function removeIfEmpty(_id: ObjectId, heir: ObjectId): Promise<WorkspaceRecord> {
    if (await links.hasAnyIn(_id))
      throw new BusinessRuleError(
        'workspace-in-use',
        'The workspace still has links: move or delete them first',
      )
    // Not as the caller, who may not change the blocked links in it.
    await app.events.emit('workspace.deleting', { caller: SERVICE, from: _id, to: heir })
    const removed = await workspaces.findOneAndDelete({ _id })
    if (!removed) throw noSuchWorkspace()
    return removed
  }

  return {
    shared,
    current,

    /** The personal one first. If the caller names a workspace, that one alone. */
    async list(
      caller: Caller,
      { limit = DEFAULT_PAGE_SIZE, cursor, all }: WorkspaceQuery,
    ): Promise<Page<Workspace>> {
      const user = new ObjectId(permit(caller, 'read'))
      if (all) await access.visible(caller, 'read', true)
      if (namedWorkspace(caller)) return { items: [await current(caller)], nextCursor: null }
      const after = readCursor(Id, cursor)
      const found = await workspaces
        .find(
          { ...(!all && { 'members.user': user }), ...(after && { _id: { $gt: new ObjectId(after) } }) },
          { sort: { _id: 1 }, limit: limit + 1, projection: { name: 1, ...grantsOf(user) } },
        )
        .toArray()
      const rulesOf = await workspaceRules.ofMany(found.map(({ _id }) => _id))
      const rows = found.map((row) => show(row, highest(row.members)?.role ?? 'owner', rulesOf(row._id)))
      const items =
        after || (rows.length > 0 && (await isSpare(user))) ? rows : [await current(caller), ...rows]
      return pageOf(
        items,
        limit,
        ({ id, personal }) => (personal ? '0'.repeat(24) : id),
        (item) => item,
      )
    },

    async create(caller: Caller, { name }: WorkspaceName): Promise<Workspace> {
      const user = new ObjectId(permitOnAccount(caller, 'write'))
      if (!access.canCreateWorkspaces(caller))
        throw new ForbiddenError('Only an admin creates workspaces here').because('admins-only')
      const record: WorkspaceRecord = {
        _id: new ObjectId(),
        name: name.trim(),
        members: [{ user, role: 'owner' }],
        version: 0,
      }
      await workspaces.insertOne(record)
      await note(caller, 'created', record)
      return show(record, 'owner', await workspaceRules.of(record._id))
    },

    async rename(caller: Caller, id: string, { name }: WorkspaceName): Promise<void> {
      const before = await load(caller, id, 'manage')
      const after = { ...before, name: name.trim() }
      await workspaces.updateOne({ _id: before._id }, { $set: { name: after.name } })
      await note(caller, 'updated', after, before.name)
    },

    /** Its trash goes to the caller's personal workspace, so that those links can be restored, and their codes reused. */
    async remove(caller: Caller, id: string): Promise<void> {
      const { _id } = await shared(caller, id, 'manage')
      const heir = permit(caller, 'write')
      const removed = await withDeletionLocks(db, [_id.toHexString(), heir], () =>
        whileClosed(db, [`workspace ${_id.toHexString()}`], () => removeIfEmpty(_id, new ObjectId(heir))),
      )
      await keys.revokeOfWorkspace(caller, _id)
      await app.events.emit('workspace.deleted', _id)
      await note(caller, 'deleted', removed)
    },

    async members(caller: Caller, id: string, query: PageQuery): Promise<Page<Member>> {
      const _id = await access.workspace(inWorkspace(caller, id), 'read')
      const grants = (await workspaces.findOne({ _id }))?.members ?? [{ user: _id, role: 'owner' }]
      const byUser = new Map<string, Grant[]>()
      for (const grant of grants)
        byUser.set(String(grant.user), [...(byUser.get(String(grant.user)) ?? []), grant])
      const ids = grants.map(({ user }) => user)
      return people.pageOf(ids, query, (user) =>
        showMember(user, highest(byUser.get(String(user._id)) ?? []) ?? { role: 'viewer' }),
      )
    },

    /** The role counts as given directly from then on. */
    async setMember(caller: Caller, id: string, userId: string, role: WorkspaceRole): Promise<Member> {
      const { _id } = await shared(caller, id, 'manage')
      const user = await people.withId(new ObjectId(userId))
      const canAddDirectly = access.canAddMembersDirectly(caller)
      const uninvited = canAddDirectly
        ? new NotFoundError('There is no such user')
        : new ForbiddenError('Only an admin adds a member directly: send an invitation')
      if (!user) throw uninvited
      await members.change(caller, _id, user._id, (grants) => {
        if (grants.length === 0 && !canAddDirectly) throw uninvited
        return [{ role }]
      })
      return showMember(user, { role })
    },

    /** Anyone may leave. */
    async removeMember(caller: Caller, id: string, userId: string): Promise<void> {
      const { _id } = await shared(caller, id, userId === caller.userId ? 'belong' : 'manage')
      await members.change(caller, _id, new ObjectId(userId), (grants) => {
        if (grants.length === 0) throw noSuchMember()
        return []
      })
    },
  }
}

export default defineService(
  'workspaces',
  ['settings', 'database', 'events', 'access', 'people', 'keys', 'members', 'workspaceRules', 'audit'],
  createWorkspaces,
)
