// What users may do to their own accounts, and admins to anyone's.
import type { FastifyInstance } from 'fastify'
import { ObjectId } from 'mongodb'
import {
  type NewUser,
  type ProfileChange,
  SignUp,
  type User,
  type UserChange,
  type UserQuery,
} from '../../../schemas/accounts.js'
import type { Proof } from '../../../schemas/sign-in.js'
import { networkOf } from '../../platform/addresses.js'
import { DASHBOARD_LANGUAGES } from '../../platform/languages.js'
import { containingText } from '../../platform/mongo/literal.js'
import { pageById } from '../../platform/mongo/page-by-id.js'
import { defineService } from '../../platform/service.js'
import { ForbiddenError, InvalidParameterError, NotFoundError } from '../../platform/status-pages/errors.js'
import {
  type Caller,
  permit,
  permitAdminChange,
  permitOnAccount,
  requirePerson,
  requireSignIn,
} from '../access/caller.js'
import { hasSecondFactor } from './factors/records.js'
import { accountCollections, type UserRecord } from './repository.js'
import { requirePasswords } from './password-switch.js'
import { callerOf, loginOf, showUser } from './user-forms.js'
import { createNewUsers } from './new-users.js'
import { changesEmail, createUserChanges, type Memberships } from './user-changes.js'

declare module 'fastify' {
  interface FastifyInstance {
    users: ReturnType<typeof createUsers>
  }
}

declare module '../../platform/events.js' {
  interface Events {
    /** A user has lost a role, in a workspace or in the service, or has been disabled or deleted. Not told again after a crash. */
    'user.lowered': ObjectId
    /** A user is about to be disabled or deleted. */
    'user.leaving': UserRecord
  }
}

function createUsers(app: FastifyInstance, { memberships }: { memberships: Memberships }) {
  const { users } = accountCollections(app.database.db)
  const { isFirstRun, noteFounded, add, seedAdmin } = createNewUsers(app)
  const { load, change, remove } = createUserChanges(app, memberships, noteFounded)

  async function guardOwnEmail(caller: Caller, user: UserRecord, input: UserChange & Proof, address: string) {
    if (!changesEmail(user, input)) return
    requireSignIn(caller, "change its account's email")
    if (user.login) await app.proofs.requireAgain(user, input, address)
  }

  return {
    isFirstRun,
    noteFounded,
    seedAdmin,

    /** For someone who has shown by other means that the account is theirs. */
    async setPassword(user: UserRecord, password: string): Promise<UserRecord> {
      return load((await change(callerOf(user), user, { password })).id)
    },

    async signUp(input: SignUp, allowed: boolean, address = ''): Promise<UserRecord> {
      if (!allowed)
        throw new ForbiddenError('Sign-up is closed here: ask an admin for an account').because(
          'sign-up-closed',
        )
      return add(undefined, input, networkOf(address))
    },

    async me(caller: Caller): Promise<User> {
      requirePerson(caller, 'read an account')
      return showUser(await load(permit(caller, 'read')))
    },

    async updateMe(caller: Caller, { revokeKeys, ...input }: ProfileChange, address: string): Promise<User> {
      const user = await load(permitOnAccount(caller, 'write'))
      if (revokeKeys && input.password === undefined)
        throw new InvalidParameterError('revokeKeys', "needs 'password' beside it").because('needs', {
          other: 'password',
        })
      if (typeof input.language === 'string' && !DASHBOARD_LANGUAGES.includes(input.language)) {
        const choices = DASHBOARD_LANGUAGES.join(', ')
        throw new InvalidParameterError('language', `must be one of ${choices}`).because('not-one-of', {
          choices,
        })
      }
      if (input.password !== undefined && user.login) {
        requirePasswords(app)
        // With a key, a password would be all that guards an account that has a second factor.
        if (hasSecondFactor(user))
          requireSignIn(caller, 'change the password of an account that has a second factor')
        await app.proofs.requirePassword(user, input.currentPassword, address)
      }
      await guardOwnEmail(caller, user, input, address)
      const changed = await change(caller, user, input)
      if (revokeKeys) await app.keys.revokePersonal(caller, user._id)
      return changed
    },

    async removeMe(caller: Caller): Promise<void> {
      const id = permit(caller, 'write')
      requireSignIn(caller, 'delete its account')
      await remove(caller, id)
    },

    async list(caller: Caller, { search = '', ...query }: UserQuery) {
      permit(caller, 'admin')
      const text = containingText(search.trim())
      const filter = search.trim() ? { $or: [{ userName: text }, { login: text }, { email: text }] } : {}
      return pageById(users, filter, query, showUser)
    },

    async withEmail(caller: Caller, email: string): Promise<User> {
      permit(caller, 'admin')
      const user =
        (await users.findOne({ login: loginOf(email) })) ?? (await users.findOne({ email: email.trim() }))
      if (!user) throw new NotFoundError(`There is no account with the email ${email}`)
      return showUser(user)
    },

    async create(caller: Caller, input: NewUser): Promise<User> {
      permitAdminChange(caller)
      return showUser(await add(caller, input))
    },

    async update(caller: Caller, id: string, input: UserChange & Proof, address = ''): Promise<User> {
      permitAdminChange(caller)
      const user = await load(id)
      if (user._id.equals(caller.userId)) {
        if (input.password !== undefined) requireSignIn(caller, "set its account's password this way")
        await guardOwnEmail(caller, user, input, address)
        // Or a session alone could set a password, and then remove the factor with that.
        if (input.password !== undefined && hasSecondFactor(user) && !changesEmail(user, input))
          await app.proofs.requireAgain(user, input, address)
      }
      return change(caller, user, input)
    },

    async remove(caller: Caller, id: string): Promise<void> {
      permitAdminChange(caller)
      if (id === caller.userId) requireSignIn(caller, 'delete its account')
      await remove(caller, id)
    },
  }
}

export default defineService(
  'users',
  ['settings', 'database', 'events', 'passwords', 'audit', 'people', 'access', 'proofs', 'sessionList'],
  createUsers,
)
