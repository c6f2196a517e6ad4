// Who belongs to each shared workspace. The members lie in the workspace's own document and change under its lock, so
// that a rule about all of them, such as keeping an owner, holds under races.
import type { FastifyInstance } from 'fastify'
import type { Db, ObjectId } from 'mongodb'
import { ROLES, type WorkspaceRole } from '../../../schemas/workspaces.js'
import type { CollectionSpec } from '../../platform/mongo/collections.js'
import { withLocks } from '../../platform/mongo/locks.js'
import { defineService } from '../../platform/service.js'
import { BusinessRuleError, ForbiddenError } from '../../platform/status-pages/errors.js'
import { type Caller, OPERATOR } from '../access/caller.js'

declare module 'fastify' {
  interface FastifyInstance {
    members: ReturnType<typeof createMembers>
  }
}

declare module '../../platform/events.js' {
  interface Events {
    /** A member's role is about to be lowered or ended. Nobody joins the workspace until that is done. */
    'member.lowering': { workspace: ObjectId; user: ObjectId }
  }
}

/** One reason for which a user is a member. They have the highest role among theirs. */
export interface Grant {
  user: ObjectId
  role: WorkspaceRole
  /** The provider whose group gives it; left out if it was given directly. */
  via?: string
}

export interface WorkspaceRecord {
  _id: ObjectId
  name: string
  members: Grant[]
  version: number
}

const MAX_MEMBERS = 10_000
export const workspaceCollections: CollectionSpec[] = [{ name: 'workspaces' }, { name: 'invitations' }]
export const workspaceCollection = (db: Db) => db.collection<WorkspaceRecord>('workspaces')

export const isSharedWorkspace = async (db: Db, _id: ObjectId): Promise<boolean> =>
  (await workspaceCollection(db).findOne({ _id }, { projection: { _id: 1 } })) !== null

/** Of equal ones, the one that was given directly. */
export const highest = <T extends Omit<Grant, 'user'>>(grants: T[]): T | undefined =>
  grants.toSorted((a, b) => ROLES.indexOf(b.role) - ROLES.indexOf(a.role) || (a.via ? 1 : -1))[0]

/** A projection that leaves out everyone else's grants. */
export const grantsOf = (user: ObjectId) => ({
  members: { $filter: { input: '$members', cond: { $eq: ['$$this.user', user] } } },
})

const hasOwner = (grants: Grant[]) => grants.some(({ role }) => role === 'owner')
const lastOwner = (name: string) =>
  new BusinessRuleError(
    'last-owner',
    `This is the last owner of '${name}': make another member an owner first, or delete the workspace`,
  ).because('last-owner', { workspace: name })

export const personalWorkspacesOff = () =>
  new ForbiddenError('Personal workspaces take no links here: name a shared one with ?workspace=').because(
    'personal-workspaces-off',
  )

const rankOf = (role: WorkspaceRole | null) => (role ? ROLES.indexOf(role) : -1)
const lockOf = (workspace: ObjectId) => `members ${workspace.toHexString()}`

type Replan = (grants: Omit<Grant, 'user'>[]) => Omit<Grant, 'user'>[] | Promise<Omit<Grant, 'user'>[]>

/** What has to be known here of links. */
export interface WorkspaceContents {
  /** The trash does not count. */
  hasAnyIn(workspace: ObjectId): Promise<boolean>
  hasTrashIn(workspace: ObjectId): Promise<boolean>
}

function createMembers(app: FastifyInstance, { links }: { links: WorkspaceContents }) {
  const { people } = app
  const { db } = app.database
  const workspaces = workspaceCollection(db)

  /** A disabled owner can manage nothing, and so stands in only for another who is disabled. */
  async function requireAnotherOwner({ name, members }: WorkspaceRecord, leaver: ObjectId): Promise<void> {
    const others = members.filter(({ user, role }) => role === 'owner' && !user.equals(leaver))
    const isLeaverEnabled = await people.hasAnyOf([leaver], { disabled: false })
    const successors = others.map(({ user }) => user)
    if (!(await people.hasAnyOf(successors, isLeaverEnabled ? { disabled: false } : {})))
      throw lastOwner(name)
  }

  /** Only under the workspace's lock. */
  async function replaceGrants(
    caller: Caller,
    _id: ObjectId,
    user: ObjectId,
    plan: Replan,
    keepsOwner: boolean,
  ): Promise<WorkspaceRole | undefined> {
    const workspace = await workspaces.findOne({ _id })
    if (!workspace) return undefined
    const had = workspace.members.filter((grant) => grant.user.equals(user))
    const has = (await plan(had)).map((grant) => ({ ...grant, user }))
    const members = [...workspace.members.filter((grant) => !had.includes(grant)), ...has]
    if (keepsOwner && hasOwner(had) && !hasOwner(has)) await requireAnotherOwner(workspace, user)
    if (had.length === 0 && members.length > MAX_MEMBERS)
      throw new BusinessRuleError('workspace-full', 'A workspace can have 10,000 members').because(
        'too-many',
        { max: 10_000 },
      )
    const from = highest(had)?.role ?? null
    const to = highest(has)?.role ?? null
    const isLowered = rankOf(to) < rankOf(from)
    if (isLowered) await app.events.emit('member.lowering', { workspace: _id, user })
    const write = () =>
      workspaces.findOneAndUpdate(
        { _id, version: workspace.version },
        { $set: { members }, $inc: { version: 1 } },
        { projection: { _id: 1 } },
      )
    const deed = {
      type: 'member',
      action: from ? (to ? 'updated' : 'deleted') : 'created',
      name: (await people.withId(user))?.userName ?? '',
      user,
      workspace: _id,
      changes: { role: { from, to } },
    } as const
    const written = await (from === to ? write() : app.audit.recordAround(caller, deed, write))
    if (!written) return replaceGrants(caller, _id, user, plan, keepsOwner)
    if (isLowered) await app.events.emit('user.lowered', user)
    return to ?? undefined
  }

  /** Replaces one user's grants, and gives their role. `plan` may be asked again, and may refuse by throwing. */
  const change = (caller: Caller, _id: ObjectId, user: ObjectId, plan: Replan, keepsOwner = true) =>
    withLocks(db, [lockOf(_id)], () => replaceGrants(caller, _id, user, plan, keepsOwner))

  /** Whether it is a shared workspace, or that of a user who is still there. */
  async function isOwned(_id: ObjectId): Promise<boolean> {
    const [isShared, isPersonal] = await Promise.all([isSharedWorkspace(db, _id), people.exists(_id)])
    return isShared || isPersonal
  }

  return {
    change,
    isOwned,

    /** Those of these workspaces whose user has been deleted. */
    async withoutOwner(ids: ObjectId[]): Promise<ObjectId[]> {
      const found = await Promise.all([
        workspaces.distinct('_id', { _id: { $in: ids } }),
        people.idsAmong(ids),
      ])
      const owned = new Set(found.flat().map(String))
      return ids.filter((id) => !owned.has(id.toHexString()))
    },

    /** Whether links can be made in it or moved to it. A deleted user's workspace only keeps those that it has. */
    takesLinks: async (_id: ObjectId): Promise<boolean> =>
      _id.toHexString() === OPERATOR.userId ||
      (app.settings.personalWorkspaces ? isOwned(_id) : isSharedWorkspace(db, _id)),

    async roleOf(_id: ObjectId, user: ObjectId): Promise<WorkspaceRole | undefined> {
      return highest((await workspaces.findOne({ _id }, { projection: grantsOf(user) }))?.members ?? [])?.role
    },

    nameOf: async (_id: ObjectId): Promise<string | undefined> =>
      (await workspaces.findOne({ _id }, { projection: { name: 1 } }))?.name,

    /** A personal workspace has its user's id. */
    async ownersOf(_id: ObjectId): Promise<ObjectId[]> {
      const grants = (await workspaces.findOne({ _id }))?.members
      return grants ? grants.filter(({ role }) => role === 'owner').map(({ user }) => user) : [_id]
    },

    /** A deleted user's workspace lasts for as long as it has links or trash. */
    async isWorkspace(_id: ObjectId): Promise<boolean> {
      return (await isOwned(_id)) || (await links.hasAnyIn(_id)) || links.hasTrashIn(_id)
    },

    /** Leaves none if the user is the last owner of one. */
    async leaveAll(caller: Caller, user: ObjectId): Promise<void> {
      const ids = await workspaces.distinct('_id', { 'members.user': user })
      await withLocks(db, ids.map(lockOf), async () => {
        for await (const owned of workspaces.find({ members: { $elemMatch: { user, role: 'owner' } } }))
          await requireAnotherOwner(owned, user)
        for (const _id of ids) await replaceGrants(caller, _id, user, () => [], false)
      })
    },

    /** Takes away what any provider's groups gave, even from a last owner. */
    async leaveGroups(caller: Caller, user: ObjectId): Promise<void> {
      const filter = { members: { $elemMatch: { user, via: { $exists: true } } } }
      for (const _id of await workspaces.distinct('_id', filter))
        await change(caller, _id, user, (grants) => grants.filter(({ via }) => !via), false)
    },

    /** Makes these the roles that a provider's groups give. Its word counts even for a last owner. */
    async followGroups(
      caller: Caller,
      user: ObjectId,
      via: string,
      wanted: { workspace: ObjectId; role: WorkspaceRole }[],
    ): Promise<void> {
      const filter = {
        $or: [
          { members: { $elemMatch: { user, via } } },
          { _id: { $in: wanted.map(({ workspace }) => workspace) } },
        ],
      }
      const found = await workspaces.find(filter, { projection: grantsOf(user) }).toArray()
      for (const { workspace } of wanted)
        if (!found.some(({ _id }) => _id.equals(workspace)))
          app.log.warn(
            `A group of the provider '${via}' names the workspace ${workspace.toHexString()}, which is not there`,
          )
      for (const { _id, members } of found) {
        const role = highest(wanted.filter(({ workspace }) => workspace.equals(_id)))?.role
        if (role === members.find((grant) => grant.via === via)?.role) continue
        await change(
          caller,
          _id,
          user,
          (grants) => [...grants.filter((grant) => grant.via !== via), ...(role ? [{ role, via }] : [])],
          false,
        )
      }
    },
  }
}

export default defineService('members', ['settings', 'database', 'events', 'audit', 'people'], createMembers)
