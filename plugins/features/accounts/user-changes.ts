// Changes and deletes accounts, so that one admin always remains. Whoever calls has already asked `access`.
import type { FastifyInstance } from 'fastify'
import type { ObjectId } from 'mongodb'
import type { ProfileChange, User, UserChange } from '../../../schemas/accounts.js'
import { isDuplicateKey } from '../../platform/mongo/driver-errors.js'
import { BusinessRuleError, InvalidParameterError } from '../../platform/status-pages/errors.js'
import type { Caller } from '../access/caller.js'
import { differences } from '../audit/index.js'
import { waitForLinkWrites } from '../write-gate/index.js'
import { refuseCommonPassword } from './common-passwords.js'
import { accountCollections, type UserRecord } from './repository.js'
import { requireMatched, unlessSignedOut } from './still-signed-in.js'
import { requirePasswords } from './password-switch.js'
import { loginOf, showUser } from './user-forms.js'
import { emailTaken } from './new-users.js'
import { loadUser } from './user-lookup.js'

const withoutUndefined = <T extends object>(fields: T) =>
  Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as {
    [Name in keyof T]?: Exclude<T[Name], undefined>
  }

export const changesEmail = (user: UserRecord, { email }: UserChange): boolean =>
  email !== undefined && loginOf(email) !== user.login

/** What has to be asked here of workspaces. */
export interface Memberships {
  leaveAll(caller: Caller, user: ObjectId): Promise<void>
}

export function createUserChanges(
  app: FastifyInstance,
  memberships: Memberships,
  noteFounded: () => Promise<unknown>,
) {
  const { users } = accountCollections(app.database.db)

  const load = (id: string) => loadUser(app.database.db, id)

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

  return { load, change, remove }
}
