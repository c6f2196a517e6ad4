// One-time links for people who cannot sign in.
import type { FastifyInstance } from 'fastify'
import type { OneTimeLink, Reset } from '../../../schemas/accounts.js'
import { DAY_MS, HOUR_MS } from '../../platform/durations.js'
import { defineService } from '../../platform/service.js'
import { BusinessRuleError, HttpError } from '../../platform/status-pages/errors.js'
import { type Caller, permitAdminChange, requireSignIn, SERVICE } from '../access/caller.js'
import { refuseCommonPassword } from './common-passwords.js'
import { requirePasswords } from './password-switch.js'
import { accountCollections, type UserRecord } from './repository.js'
import { createTickets } from './tickets.js'
import { callerOf } from './user-forms.js'
import { loadUser } from './user-lookup.js'

declare module 'fastify' {
  interface FastifyInstance {
    recovery: ReturnType<typeof createRecovery>
  }
}

/** A new password, or disabling the account, starts a new epoch and so ends every link. */
type Holder = Pick<UserRecord, '_id' | 'epoch'>

function createRecovery(app: FastifyInstance) {
  const { db } = app.database
  const { users } = accountCollections(db)
  const tickets = {
    reset: createTickets<Holder>(db, 'reset', DAY_MS),
    enter: createTickets<Holder>(db, 'enter', 15 * 60_000),
  }

  /** Spent as any reset link is. It also names the address that it went to, and so ends when that changes. */
  const emailedTickets = createTickets<Holder & Pick<UserRecord, 'login'>>(db, 'reset', HOUR_MS)

  async function issue(caller: Caller, id: string, page: keyof typeof tickets): Promise<OneTimeLink> {
    permitAdminChange(caller)
    if (id === caller.userId) requireSignIn(caller, 'reset its own account')
    const user = await loadUser(db, id)
    if (user.disabled)
      throw new BusinessRuleError('cannot-reset', 'This account is disabled: enable it first').because(
        'account-disabled',
      )
    if (page === 'reset') requirePasswords(app)
    if (page === 'reset' && !user.login)
      throw new BusinessRuleError(
        'cannot-reset',
        'This account has no password: it signs in through its provider',
      ).because('belongs-to-provider')
    const { token, expiresAt } = await tickets[page].issue({ _id: user._id, epoch: user.epoch })
    await app.audit.record(caller, { type: 'reset', action: 'created', name: user.userName, user: user._id })
    return { url: `${app.site.baseUrl()}/-/#/${page}?token=${token}`, expiresAt: expiresAt.toISOString() }
  }

  async function userOf(holder: Holder | undefined): Promise<UserRecord> {
    const user = holder && (await users.findOne({ ...holder, disabled: false }))
    if (!user)
      throw new HttpError(
        410,
        'gone',
        'This link has been used or has expired. Ask an admin for a new one.',
      ).because('link-spent')
    return user
  }

  return {
    /** For the account's own address alone. */
    async linkToEmail({ _id, epoch, login }: UserRecord): Promise<string> {
      const { token } = await emailedTickets.issue({ _id, epoch, login })
      return `${app.site.baseUrl()}/-/#/reset?token=${token}`
    },
    recordEmailedLink: (user: UserRecord) =>
      app.audit.record(SERVICE, { type: 'reset', action: 'created', name: user.userName, user: user._id }),

    resetLink: (caller: Caller, id: string) => issue(caller, id, 'reset'),
    /** Signs in with no password. Only the command line makes these. */
    entryLink: (caller: Caller, id: string) => issue(caller, id, 'enter'),

    /** Ends the account's other sign-ins. */
    async reset({ token, password, revokeKeys, ...factor }: Reset, address: string): Promise<UserRecord> {
      requirePasswords(app)
      // Neither a weak password nor a mistyped code spends the link.
      const holder = await userOf(await tickets.reset.peek(token))
      await refuseCommonPassword(password, holder.login)
      await app.proofs.requireSecondFactor(holder, factor, address)
      const user = await app.users.setPassword(await userOf(await tickets.reset.spend(token)), password)
      if (revokeKeys) await app.keys.revokePersonal(callerOf(user), user._id)
      return user
    },
    enter: async (token: string) => userOf(await tickets.enter.spend(token)),

    /** Refuses a reset link that could not be used, and spends none. */
    async checkReset(token: string): Promise<void> {
      requirePasswords(app)
      await userOf(await tickets.reset.peek(token))
    },
  }
}

export default defineService('recovery', ['settings', 'site', 'database', 'audit', 'users'], createRecovery)
