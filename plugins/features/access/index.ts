// Decides what a caller may do, and what they see. Nothing else does.
import type { FastifyInstance } from 'fastify'
import { ObjectId } from 'mongodb'
import { defineService } from '../../platform/service.js'
import { type Caller, isAdmin, permit } from './caller.js'

declare module 'fastify' {
  interface FastifyInstance {
    access: ReturnType<typeof createAccess>
  }
}

export type Need = 'read' | 'write'

/** A filter for what a caller sees: one workspace's things, or with no `owner` everyone's. */
export interface View {
  owner?: ObjectId
}

function createAccess(app: FastifyInstance) {
  /** The workspace that the caller acts in. A personal one has its user's id. */
  async function workspace(caller: Caller, need: Need): Promise<ObjectId> {
    return new ObjectId(permit(caller, need))
  }

  /** Whether the caller may reach a thing that belongs to `owner`, which is `null` for an anonymous link. */
  async function can(caller: Caller, need: Need, owner: ObjectId | null): Promise<boolean> {
    return owner?.toHexString() === permit(caller, need) || isAdmin(caller)
  }

  return {
    workspace,
    can,

    async visible(caller: Caller, need: Need, all?: boolean): Promise<View> {
      const owner = await workspace(caller, need)
      if (all) permit(caller, 'admin')
      return all ? {} : { owner }
    },

    /** Anyone may count an anonymous link. */
    async canCount(caller: Caller, owner: ObjectId | null): Promise<boolean> {
      return caller.userId === null ? owner === null : (await can(caller, 'read', owner)) || owner === null
    },

    /** Where a quickly shortened link goes: `null` if it is to belong to nobody. */
    async workspaceForShortening(caller: Caller, isLocal: boolean): Promise<ObjectId | null> {
      return caller.userId === null && (app.settings.allowAnonymous ?? isLocal)
        ? null
        : workspace(caller, 'write')
    },

    /** Whether a link in `workspace` may take the code of one that `owner` has in the trash. */
    canReuseCode: (caller: Caller, workspace: ObjectId | null, owner: ObjectId | null): boolean =>
      isAdmin(caller) || (owner !== null && owner.equals(workspace)),

    /** Whether an import into `workspace` may change a link of `owner`. */
    canOverwrite: (workspace: ObjectId, owner: ObjectId | null): boolean => workspace.equals(owner),
  }
}

export default defineService('access', ['settings'], createAccess)
