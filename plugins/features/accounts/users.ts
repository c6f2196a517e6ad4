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
import { isDuplicateKey } from '../../platform/mongo/driver-errors.js'
import { containingText } from '../../platform/mongo/literal.js'
import { pageById } from '../../platform/mongo/page-by-id.js'
import { defineService } from '../../platform/service.js'
import { asSetting, badSetting, type Settings } from '../../platform/settings.js'
import {
  BusinessRuleError,
  ConflictError,
  ForbiddenError,
  HttpError,
  InvalidParameterError,
  NotFoundError,
} from '../../platform/status-pages/errors.js'
import { check } from '../../platform/validation.js'
import {
  type Caller,
  permit,
  permitAdminChange,
  permitOnAccount,
  requirePerson,
  requireSignIn,
  scopesOf,
  SERVICE,
} from '../access/caller.js'
import { differences } from '../audit/index.js'
import { normalAddress } from '../mail/addresses.js'
import { waitForLinkWrites } from '../write-gate/index.js'
import { refuseCommonPassword } from './common-passwords.js'
import { hasSecondFactor } from './factors/records.js'
import { firstRunOf } from './first-run.js'
import { accountCollections, type UserRecord } from './repository.js'
import { requireMatched, unlessSignedOut } from './still-signed-in.js'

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

export const loginOf = normalAddress

export const showUser = (user: UserRecord): User => ({
  id: user._id.toHexString(),
  email: user.login ?? user.email ?? null,
  userName: user.userName,
  role: user.role,
  disabled: user.disabled,
  secondFactor: hasSecondFactor(user),
  language: user.language ?? null,
  createdAt: user.createdAt.toISOString(),
})

export const callerOf = ({ _id, userName, role }: UserRecord): Caller => ({
  userId: _id.toHexString(),
  userName,
  scopes: scopesOf(role),
})

const withoutUndefined = <T extends object>(fields: T) =>
  Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as {
    [Name in keyof T]?: Exclude<T[Name], undefined>
  }

const emailTaken = () =>
  new ConflictError('email-taken', 'email', 'There is already an account with this email')

const changesEmail = (user: UserRecord, { email }: UserChange): boolean =>
  email !== undefined && loginOf(email) !== user.login

/** Refuses a password for an account while they are switched off. */
export function requirePasswords({ settings }: FastifyInstance): void {
  if (!settings.passwordLogin)
    throw new HttpError(
      403,
      'passwords-off',
      "Passwords are switched off here: use your company's sign-in, or an API key",
    )
}

/** The account that ADMIN_EMAIL and ADMIN_PASSWORD describe. */
export const firstAdminIn = ({ admin }: Settings) =>
  admin &&
  asSetting(
    (field) => `ADMIN_${field.toUpperCase()}`,
    () => check(SignUp, { ...admin, userName: 'Admin' }),
  )

/** What has to be asked here of workspaces. */
interface Memberships {
  leaveAll(caller: Caller, user: ObjectId): Promise<void>
}

function createUsers(app: FastifyInstance, { memberships }: { memberships: Memberships }) {
  const { users } = accountCollections(app.database.db)

  const { hasAccount, isFirstRun, noteFounded } = firstRunOf(app.database.db)

  async function load(id: string): Promise<UserRecord> {
    const user = await users.findOne({ _id: new ObjectId(id) })
    if (!user) throw new NotFoundError('There is no such user')
    return user
  }

  function inserted(caller: Caller | undefined, user: UserRecord): Promise<boolean> {
    const { secondFactor, ...shown } = showUser(user)
    const changes = differences(undefined, shown)
    const deed = { type: 'user', action: 'created', name: user.userName, user: user._id, changes } as const
    return app.audit.recordAround(caller ?? callerOf(user), deed, () =>
      users.insertOne(user).then(
        () => true,
        (error) => {
          if (isDuplicateKey(error)) return false
          throw error
        },
      ),
    )
  }

  async function draft(input: NewUser, client?: string): Promise<UserRecord> {
    await refuseCommonPassword(input.password, loginOf(input.email))
    return {
      _id: new ObjectId(),
      login: loginOf(input.email),
      passwordHash: await app.passwords.hash(input.password, client),
      userName: input.userName.trim(),
      role: input.role ?? 'user',
      disabled: input.disabled ?? false,
      epoch: 0,
      createdAt: new Date(),
    }
  }

  /** Stores this user as the admin, if they are the first. */
  async function found(caller: Caller | undefined, user: UserRecord): Promise<UserRecord | undefined> {
    const founder: UserRecord = { ...user, role: 'admin', founder: true }
    if (!(await isFirstRun()) || !(await inserted(caller, founder))) return undefined
    await noteFounded()
    return founder
  }

  async function add(caller: Caller | undefined, input: NewUser, client?: string): Promise<UserRecord> {
    if (!caller || !app.access.canSetPasswordsWhileOff(caller)) requirePasswords(app)
    const user = await draft(input, client)
    const founder = await found(caller, user)
    if (!founder && !(await inserted(caller, user))) throw emailTaken()
    return founder ?? user
  }

  /** Steps down first and looks afterwards, so that two admins cannot both leave at once. */
  async function stepDown(user: UserRecord): Promise<void> {
    if (user.role !== 'admin' || user.disabled) return
    await noteFounded()
    const anotherAdmin = () => users.findOne({ _id: { $ne: user._id }, role: 'admin', disabled: false })
    if (await anotherAdmin()) {
      await users.updateOne({ _id: user._id }, { $set: { role: 'user' } })
      if (await anotherAdmin()) return
      await users.updateOne({ _id: user._id }, { $set: { role: 'admin' } })
    }
    throw new BusinessRuleError('last-admin', 'This is the last admin: make another user an admin first')
  }

  async function change(
    caller: Caller,
    user: UserRecord,
    input: UserChange & Pick<ProfileChange, 'language'>,
  ): Promise<User> {
    const keptSession = caller.session?.id ?? ''
    if (input.password !== undefined && !app.access.canSetPasswordsWhileOff(caller)) requirePasswords(app)
    if (!user.login && (input.email ?? input.password) !== undefined) {
      throw new InvalidParameterError(
        input.email ? 'email' : 'password',
        "belongs to this account's identity provider",
      ).because('belongs-to-provider')
    }
    const login = input.email && loginOf(input.email)
    if (input.password !== undefined) await refuseCommonPassword(input.password, login ?? user.login)
    const passwordHash = input.password && (await app.passwords.hash(input.password))
    const leaves = input.role === 'user' || input.disabled
    const wanted = {
      login,
      userName: input.userName?.trim(),
      language: input.language,
      role: input.role ?? (leaves ? user.role : undefined),
      disabled: input.disabled,
    }
    const after = showUser({ ...user, ...withoutUndefined(wanted) })
    const changes = {
      ...differences(showUser(user), after),
      ...(passwordHash && { password: { changed: true as const } }),
    }
    const deed = { type: 'user', action: 'updated', name: after.userName, user: user._id, changes } as const
    const endedUpTo = Math.max(Math.floor(Date.now() / 1000), user.lastStamp ?? 0)
    const ending = input.disabled && { keptSession: '', endedUpTo }
    const $set = {
      ...wanted,
      adminBy: input.role && null,
      ...(passwordHash && { passwordHash, keptSession }),
      ...ending,
    }
    await app.audit.recordAround(caller, deed, async () => {
      if (leaves) await stepDown(user)
      try {
        if (input.disabled) await app.events.emit('user.leaving', user)
        const $inc = { epoch: ending || passwordHash ? 1 : 0 }
        requireMatched(await users.updateOne(unlessSignedOut(caller, user._id), { $set, $inc }))
      } catch (error) {
        if (leaves) await users.updateOne({ _id: user._id }, { $set: { role: user.role } })
        throw isDuplicateKey(error) ? emailTaken() : error
      }
    })
    app.people.forget(user._id)
    const userId = user._id.toHexString()
    if (leaves) await app.events.emit('user.lowered', user._id)
    if (passwordHash) await app.events.emit('user.secured', { userId, what: 'password' })
    if (changesEmail(user, input))
      await app.events.emit('user.secured', { userId, what: 'email', formerEmail: user.login })
    return showUser(await load(userId))
  }

  async function remove(caller: Caller, id: string): Promise<void> {
    const user = await load(id)
    const deed = { type: 'user', action: 'deleted', name: user.userName, user: user._id } as const
    await app.audit.recordAround(caller, deed, async () => {
      await stepDown(user)
      await memberships.leaveAll(caller, user._id).catch(async (error) => {
        await users.updateOne({ _id: user._id }, { $set: { role: user.role } })
        throw error
      })
      await app.events.emit('user.leaving', user)
      await app.events.emit('user.deleting', { user, isByThemselves: user._id.equals(caller.userId) })
      await users.deleteOne({ _id: user._id })
    })
    await app.keys.revokePersonal(caller, user._id)
    await app.sessionList.forget(user._id)
    app.people.forget(user._id)
    await app.events.emit('user.lowered', user._id)
    // From here on, no link arrives in their workspace.
    await waitForLinkWrites(app.database.db)
  }

  async function guardOwnEmail(caller: Caller, user: UserRecord, input: UserChange & Proof, address: string) {
    if (!changesEmail(user, input)) return
    requireSignIn(caller, "change its account's email")
    if (user.login) await app.proofs.requireAgain(user, input, address)
  }

  return {
    isFirstRun,
    noteFounded,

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

    /** Makes the account that the settings name, unless there already is one. */
    async seedAdmin(): Promise<void> {
      if (await hasAccount()) await noteFounded()
      const input = firstAdminIn(app.settings)
      if (!input || !(await isFirstRun())) return
      const admin = await draft(input).catch((error) => {
        throw error instanceof InvalidParameterError
          ? badSetting('ADMIN_PASSWORD', 'is too easy to guess')
          : error
      })
      await found(SERVICE, admin)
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
