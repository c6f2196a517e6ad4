// Makes accounts that have a password. The first of them is the admin.
import type { FastifyInstance } from 'fastify'
import { ObjectId } from 'mongodb'
import { type NewUser, SignUp } from '../../../schemas/accounts.js'
import { isDuplicateKey } from '../../platform/mongo/driver-errors.js'
import { asSetting, badSetting, type Settings } from '../../platform/settings.js'
import { ConflictError, InvalidParameterError } from '../../platform/status-pages/errors.js'
import { check } from '../../platform/validation.js'
import { type Caller, SERVICE } from '../access/caller.js'
import { differences } from '../audit/index.js'
import { refuseCommonPassword } from './common-passwords.js'
import { firstRunOf } from './first-run.js'
import { accountCollections, type UserRecord } from './repository.js'
import { requirePasswords } from './password-switch.js'
import { callerOf, loginOf, showUser } from './user-forms.js'

export const emailTaken = () =>
  new ConflictError('email-taken', 'email', 'There is already an account with this email')

/** The account that ADMIN_EMAIL and ADMIN_PASSWORD describe. */
export const firstAdminIn = ({ admin }: Settings) =>
  admin &&
  asSetting(
    (field) => `ADMIN_${field.toUpperCase()}`,
    () => check(SignUp, { ...admin, userName: 'Admin' }),
  )

export function createNewUsers(app: FastifyInstance) {
  const { users } = accountCollections(app.database.db)
  const { hasAccount, isFirstRun, noteFounded } = firstRunOf(app.database.db)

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

  /** Makes the account that the settings name, unless there already is one. */
  async function seedAdmin(): Promise<void> {
    if (await hasAccount()) await noteFounded()
    const input = firstAdminIn(app.settings)
    if (!input || !(await isFirstRun())) return
    const admin = await draft(input).catch((error) => {
      throw error instanceof InvalidParameterError
        ? badSetting('ADMIN_PASSWORD', 'is too easy to guess')
        : error
    })
    await found(SERVICE, admin)
  }

  return { isFirstRun, noteFounded, add, seedAdmin }
}
