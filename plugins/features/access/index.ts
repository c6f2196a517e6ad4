// Decides what a caller may do, and what they see. Nothing else does.
import type { FastifyInstance } from 'fastify'
import { ObjectId } from 'mongodb'
import { ROLES, type WorkspaceRole } from '../../../schemas/workspaces.js'
import { defineService } from '../../platform/service.js'
import { ForbiddenError, InvalidParameterError, NotFoundError } from '../../platform/status-pages/errors.js'
import { type Caller, hasScope, isAdmin, namedWorkspace, OPERATOR, permit } from './caller.js'

declare module 'fastify' {
  interface FastifyInstance {
    access: ReturnType<typeof createAccess>
  }
}

/** The scope and the least role for each kind of call. */
const NEEDS = {
  read: ['read', 'viewer'],
  write: ['write', 'editor'],
  create: ['create', 'editor'],
  convert: ['conversions', 'editor'],
  /** What concerns only the member themselves, such as leaving. */
  belong: ['write', 'viewer'],
  oversee: ['read', 'owner'],
  manage: ['write', 'owner'],
} as const
export type Need = keyof typeof NEEDS

/** A filter for what a caller sees: one workspace's things, or with no `owner` everyone's. */
export interface View {
  owner?: ObjectId
}

export const isInView = (view: View, owner: ObjectId | null): boolean => view.owner?.equals(owner) ?? true

/** What these rules need to know of a link. */
interface Owned {
  owner: ObjectId | null
  blocked?: string[]
}

/** What these rules need to know of workspaces. */
interface Memberships {
  roleOf(workspace: ObjectId, user: ObjectId): Promise<WorkspaceRole | undefined>
  isWorkspace(id: ObjectId): Promise<boolean>
  /** Only a shared workspace has one. */
  nameOf(id: ObjectId): Promise<string | undefined>
  ownersOf(id: ObjectId): Promise<ObjectId[]>
}

export const noSuchWorkspace = () =>
  new NotFoundError('There is no such workspace').because('no-such-workspace')
const idIn = (text: string) => (/^[\da-f]{24}$/.test(text) ? new ObjectId(text) : undefined)
const suffices = (role: WorkspaceRole, need: Need) => ROLES.indexOf(role) >= ROLES.indexOf(NEEDS[need][1])

/** Taking an existing link's code or visitors changes that link, which the `create` scope does not allow. */
const canDisplace = (caller: Caller): boolean => !caller.key || hasScope(caller, 'write')

function createAccess(app: FastifyInstance, { memberships }: { memberships: Memberships }) {
  const isShared = async (id: ObjectId): Promise<boolean> => (await memberships.nameOf(id)) !== undefined

  /** Never cached, so that a removal holds at once on every instance. */
  async function roleIn(caller: Caller, owner: ObjectId | null): Promise<WorkspaceRole | undefined> {
    const id = owner?.toHexString()
    if (caller.userId === null || (caller.key?.workspace ?? id) !== id) return undefined
    if (caller.key?.role) return owner && (await isShared(owner)) ? caller.key.role : undefined
    if (id === caller.userId || isAdmin(caller)) return 'owner'
    return owner ? memberships.roleOf(owner, new ObjectId(caller.userId)) : undefined
  }

  /**
   * Whether the caller may reach a thing that belongs to `owner`, which is `null` for an anonymous link.
   * A member whose role is too low may know that it is there, and so is refused outright.
   */
  async function can(caller: Caller, need: Need, owner: ObjectId | null): Promise<boolean> {
    permit(caller, NEEDS[need][0])
    const role = await roleIn(caller, owner)
    if (!role || suffices(role, need)) return role !== undefined
    throw new ForbiddenError(
      `This needs the ${NEEDS[need][1]} role in the workspace, and yours is ${role}`,
    ).because('role-too-low', { role })
  }

  /** The workspace that the caller acts in. A personal one has its user's id. */
  async function workspace(caller: Caller, need: Need): Promise<ObjectId> {
    const userId = permit(caller, NEEDS[need][0])
    const id = namedWorkspace(caller) ?? userId
    const owner = idIn(id)
    if (!owner || !(await can(caller, need, owner))) throw noSuchWorkspace()
    if (id !== userId && isAdmin(caller) && !(await memberships.isWorkspace(owner))) throw noSuchWorkspace()
    return owner
  }

  return {
    workspace,
    can,
    roleIn,
    isShared,
    canDisplace,
    /** Who answers for what belongs to a shared workspace. */
    ownersOf: (id: ObjectId) => memberships.ownersOf(id),

    /** A shared workspace's name, if the caller has a role there. */
    nameSeenBy: async (caller: Caller, id: ObjectId): Promise<string | undefined> =>
      (await roleIn(caller, id)) && memberships.nameOf(id),

    /** The same as `can`, as a plain yes or no. */
    async has(caller: Caller, need: Need, owner: ObjectId | null): Promise<boolean> {
      const role = hasScope(caller, NEEDS[need][0]) && (await roleIn(caller, owner))
      return Boolean(role && suffices(role, need))
    },

    /** All that the caller may do in the workspace that they act in. */
    async needsMet(caller: Caller): Promise<Need[]> {
      const owner = idIn(namedWorkspace(caller) ?? caller.userId ?? '')
      const role = owner && (await roleIn(caller, owner))
      const needs = Object.keys(NEEDS) as Need[]
      return needs.filter((need) => role && suffices(role, need) && hasScope(caller, NEEDS[need][0]))
    },

    async visible(caller: Caller, need: Need, all?: boolean): Promise<View> {
      const owner = await workspace(caller, need)
      if (!all) return { owner }
      permit(caller, 'admin')
      if (caller.workspace)
        throw new InvalidParameterError('all', "cannot be given beside 'workspace'").because('excludes', {
          other: 'workspace',
        })
      return {}
    },

    /** Anyone may count an anonymous link. */
    async canCount(caller: Caller, owner: ObjectId | null): Promise<boolean> {
      return caller.userId === null ? owner === null : (await can(caller, 'read', owner)) || owner === null
    },

    /** Where a quickly shortened link goes: `null` if it is to belong to nobody. */
    async workspaceForShortening(caller: Caller, isLocal: boolean): Promise<ObjectId | null> {
      return caller.userId === null && !caller.workspace && (app.settings.allowAnonymous ?? isLocal)
        ? null
        : workspace(caller, 'create')
    },

    /** Only admins change a link that is blocked. */
    refuseIfBlocked(caller: Caller, link: Owned): void {
      if (link.blocked && !isAdmin(caller))
        throw new ForbiddenError(
          'An admin has blocked this link, so it cannot be changed or deleted',
        ).because('link-blocked')
    },

    /** Whether a link in `workspace` may take the code of one that is in the trash. */
    canReuseCode: (caller: Caller, workspace: ObjectId | null, { owner, blocked }: Owned): boolean =>
      canDisplace(caller) && (isAdmin(caller) || (!blocked && owner !== null && owner.equals(workspace))),

    /** Whether a link in `workspace` may take visitors from one that is in use. Not even an admin's may otherwise. */
    canShadow: (workspace: ObjectId | null, { owner, blocked }: Owned): boolean =>
      !blocked && String(owner) === String(workspace),

    /** Whether an import into `workspace` may change a link of `owner`. */
    canOverwrite: (workspace: ObjectId, owner: ObjectId | null): boolean => workspace.equals(owner),

    /** Whether `workspace` may have links on a domain that is open to these, or with `null` to all. */
    canUseDomain: (caller: Caller, workspace: ObjectId | null, openTo: string[] | null): boolean =>
      openTo === null || isAdmin(caller) || openTo.includes(String(workspace)),

    /** Whether the caller may learn which other workspaces a domain is open to. */
    canSeeWhoUsesDomains: isAdmin,
    /** Whether a link on an unknown host may bring its domain along. */
    canAddDomains: (caller: Caller): boolean => isAdmin(caller) && hasScope(caller, 'write'),
    /** Anyone else, and an admin who names a workspace, has to prove a domain. */
    canAddUnprovenDomain: (caller: Caller): boolean =>
      !app.settings.workspaceDomains || (isAdmin(caller) && !caller.workspace),
    /** Also those of workspaces, and in every field. */
    canManageAllDomains: isAdmin,
    /** For what an ordinary key must not do, since it may have leaked. An admin's can take any account over anyway. */
    isSignedInOrAdmin: (caller: Caller): boolean => !caller.key || isAdmin(caller),
    canCreateWorkspaces: (caller: Caller): boolean =>
      app.settings.workspaceCreation === 'anyone' || isAdmin(caller),
    /** Anyone else sends an invitation. */
    canAddMembersDirectly: isAdmin,
    /** Also while sign-up is closed. */
    canInviteNewUsers: isAdmin,
    /** Whether the caller sees and makes the invitations of workspaces that they do not own. */
    canInviteAnywhere: isAdmin,
    /** The command line can, so that an operator who is locked out gets back in. */
    canSetPasswordsWhileOff: (caller: Caller): boolean => caller === OPERATOR,
  }
}

export default defineService('access', ['settings'], createAccess)
