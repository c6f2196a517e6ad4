// Users and keys. Signing in and changing one's own account set cookies or count attempts, and stay in REST.
import type { FastifyInstance } from 'fastify'
import { check } from '../../plugins/platform/validation.js'
import { NewUser, Removal, UserChange } from '../../schemas/accounts.js'
import { KeyQuery, NewKey } from '../../schemas/keys.js'
import { PageQuery } from '../../schemas/primitives.js'
import { done, idIn, type Resolvers } from './resolvers.js'

export const accountResolvers = ({
  users,
  keys,
  recovery,
  handOver,
}: FastifyInstance): Record<'queries' | 'mutations', Resolvers> => ({
  queries: {
    me: (_args, { caller }) => users.me(caller),
    users: (args, { caller }) => users.list(caller, check(PageQuery, args)),
    keys: (args, { caller }) => keys.list(caller, check(KeyQuery, args)),
  },
  mutations: {
    createUser: (args, { caller }) => users.create(caller, check(NewUser, args)),
    updateUser: ({ id, ...change }: { id: string }, { caller }) =>
      users.update(caller, idIn({ id }), check(UserChange, change)),
    deleteUser: (args, { caller }) =>
      done(handOver.removeUser(caller, idIn(args), check(Removal, args).transferTo)),
    createResetLink: (args, { caller }) => recovery.resetLink(caller, idIn(args)),
    createKey: (args, { caller }) => keys.create(caller, check(NewKey, args)),
    deleteKey: (args, { caller }) => done(keys.remove(caller, idIn(args))),
  },
})
