// Workspaces, their members and invitations, and the blocklist.
import type { FastifyInstance } from 'fastify'
import { NewInvitation } from '../../schemas/mail.js'
import { NewBlock } from '../../schemas/moderation.js'
import { PageQuery } from '../../schemas/primitives.js'
import {
  Acceptance,
  MemberChange,
  MemberParams,
  WorkspaceChange,
  WorkspaceName,
  WorkspaceQuery,
} from '../../schemas/workspaces.js'
import { check } from '../../plugins/platform/validation.js'
import { done, idIn, type Resolvers } from './resolvers.js'

type Named = { id: string; name: string }

export const teamResolvers = ({
  workspaces,
  houseRules,
  invitations,
  blocklist,
  links,
}: FastifyInstance): Record<'queries' | 'mutations', Resolvers> => ({
  queries: {
    workspaces: (args, { caller }) => workspaces.list(caller, check(WorkspaceQuery, args)),
    members: (args, { caller }) => workspaces.members(caller, idIn(args), check(PageQuery, args)),
    invitations: (args, { caller }) => invitations.list(caller, check(PageQuery, args)),
    utmValues: (_args, { caller }) => houseRules.utmValues(caller),
    rivalCodes: (_args, { caller }) => links.rivalPairs(caller),
    blocklist: (args, { caller }) => blocklist.list(caller, check(PageQuery, args)),
  },
  mutations: {
    createWorkspace: (args, { caller }) => workspaces.create(caller, check(WorkspaceName, args)),
    renameWorkspace: ({ id, name }: Named, { caller }) =>
      houseRules.update(caller, idIn({ id }), check(WorkspaceName, { name })),
    updateWorkspace: ({ id, ...change }: { id: string }, { caller }) =>
      houseRules.update(caller, idIn({ id }), check(WorkspaceChange, change)),
    deleteWorkspace: ({ id }: Named, { caller }) => done(workspaces.remove(caller, id)),
    setMember({ role, ...args }: { role: string }, { caller }) {
      const { id, userId } = check(MemberParams, args)
      return workspaces.setMember(caller, id, userId, check(MemberChange, { role }).role)
    },
    removeMember(args, { caller }) {
      const { id, userId } = check(MemberParams, args)
      return done(workspaces.removeMember(caller, id, userId))
    },
    invite: (args, { caller }) => invitations.create(caller, check(NewInvitation, args)),
    revokeInvitation: (args, { caller }) => done(invitations.revoke(caller, idIn(args))),
    acceptInvitation: async (args, { caller, request }) =>
      (await invitations.accept(caller, check(Acceptance, args), request)).workspace,
    blockHost: (args, { caller }) => blocklist.add(caller, check(NewBlock, args)),
    unblockHost: ({ host }: { host: string }, { caller }) => done(blocklist.remove(caller, host)),
  },
})
