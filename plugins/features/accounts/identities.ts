// Outside identities and their accounts. One issuer and subject is one account, by token and by browser.
import type { FastifyInstance } from 'fastify'
import { ObjectId } from 'mongodb'
import type { Identity } from '../../../schemas/accounts.js'
import type { Changes } from '../../../schemas/history.js'
import type { OutsideProvider } from '../../../schemas/settings.js'
import type { WorkspaceRole } from '../../../schemas/workspaces.js'
import { isDuplicateKey } from '../../platform/mongo/driver-errors.js'
import { withLocks } from '../../platform/mongo/locks.js'
import { defineService } from '../../platform/service.js'
import { ForbiddenError, HttpError } from '../../platform/status-pages/errors.js'
import { type Caller, permit, requirePerson, SERVICE } from '../access/caller.js'
import { hasPassed, issuerOf, rolesLapseAt } from './lifetimes.js'
import { accountCollections, type UserRecord } from './repository.js'
import { callerOf } from './user-forms.js'
import {
  type Claims,
  groupsIn,
  hasAllowedEmail,
  hasTooManyGroups,
  isVouchedByEmail,
  objection,
  textIn,
  usesGroups,
} from './admission.js'

declare module 'fastify' {
  interface FastifyInstance {
    identities: ReturnType<typeof createIdentities>
  }
}

type Subject = Claims & { sub: string; iat?: number }

const identityOf = ({ issuer }: OutsideProvider, { sub }: Subject) => ({
  outside: JSON.stringify([issuer, sub]),
})

/** A token speaks for the time at which it was issued, however long it lasts. */
const issuedAt = ({ iat = Infinity }: Subject) => new Date(Math.max(0, Math.min(iat * 1000, Date.now())))

interface Memberships {
  followGroups(
    caller: Caller,
    user: ObjectId,
    provider: string,
    roles: { workspace: ObjectId; role: WorkspaceRole }[],
  ): Promise<void>
  leaveGroups(caller: Caller, user: ObjectId): Promise<void>
}

function createIdentities(app: FastifyInstance, { memberships }: { memberships: Memberships }) {
  const { users } = accountCollections(app.database.db)

  const isOverdue = (user: UserRecord) => hasPassed(rolesLapseAt(app.settings, user))

  const recordAround = <Result>(
    caller: Caller,
    user: UserRecord,
    changes: Changes,
    write: () => Promise<Result>,
  ) =>
    app.audit.recordAround(
      caller,
      { type: 'user', action: 'updated', name: user.userName, user: user._id, changes },
      write,
    )

  /** `adminBy` names the provider whose group makes them an admin; `null` makes them a user. */
  async function setAdminBy(caller: Caller, user: UserRecord, adminBy: string | null): Promise<UserRecord> {
    const role = adminBy === null ? 'user' : 'admin'
    await app.users.noteFounded()
    await recordAround(caller, user, { role: { from: user.role, to: role } }, () =>
      users.updateOne({ _id: user._id }, { $set: { role, adminBy } }),
    )
    if (role === 'user') await app.events.emit('user.lowered', user._id)
    return { ...user, role, adminBy }
  }

  /** Comes before the groups are followed, so that no crash leaves roles which nothing would take away again. */
  async function noteVouching(user: UserRecord, at: Date): Promise<UserRecord> {
    const vouched = { ...user, vouchedAt: user.vouchedAt && user.vouchedAt > at ? user.vouchedAt : at }
    const isBack = user.lapsed && !isOverdue(vouched)
    await recordAround(callerOf(user), user, isBack ? { lapsed: { from: true, to: false } } : {}, () =>
      users.updateOne(
        { _id: user._id },
        { $set: { vouchedAt: vouched.vouchedAt }, ...(isBack && { $unset: { lapsed: true } }) },
      ),
    )
    return isBack ? { ...vouched, lapsed: undefined } : vouched
  }

  function create(provider: OutsideProvider, claims: Subject): Promise<UserRecord | null> {
    const email = textIn(claims.email)
    const $setOnInsert = {
      email,
      userName: textIn(claims.name) ?? email ?? claims.sub,
      role: 'user' as const,
      disabled: false,
      epoch: 0,
      vouchedAt: issuedAt(claims),
      createdAt: new Date(),
    }
    return users.findOneAndUpdate(
      identityOf(provider, claims),
      { $setOnInsert },
      { upsert: true, returnDocument: 'after' },
    )
  }

  /** Gives and takes what comes from this provider's groups, and leaves what was given directly. */
  async function followGroups(
    { name, groups = {} }: OutsideProvider,
    user: UserRecord,
    names: string[],
  ): Promise<UserRecord> {
    const given = Object.entries(groups).flatMap(([group, grant]) => (names.includes(group) ? grant : []))
    const roles = given.flatMap((grant) =>
      grant === 'admin' ? [] : { ...grant, workspace: new ObjectId(grant.workspace) },
    )
    await memberships.followGroups(callerOf(user), user._id, name, roles)
    const role = given.includes('admin') ? 'admin' : user.adminBy === name ? 'user' : user.role
    return role === user.role ? user : setAdminBy(callerOf(user), user, role === 'admin' ? name : null)
  }

  /** Gives `work` the user as they are by then, so that an older word on their groups cannot land after a newer one. */
  const inTurn = ({ _id }: UserRecord, work: (user: UserRecord) => Promise<UserRecord>) =>
    withLocks(app.database.db, [`groups ${_id.toHexString()}`], async () => {
      const user = await users.findOne({ _id })
      return user ? work(user) : undefined
    })

  /** Only the newest token says anything new about groups. Its stamp is stored last, so that a crash leaves it new. */
  async function followToken(
    provider: OutsideProvider,
    user: UserRecord,
    claims: Subject,
    stamp: number,
    isAllowed: boolean,
  ): Promise<UserRecord | undefined> {
    const isNewTo = ({ lastStamp = 0 }: UserRecord) => stamp > lastStamp
    if (!isNewTo(user)) return user
    return inTurn(user, async (current) => {
      if (!isNewTo(current)) return current
      const vouched = isAllowed ? await noteVouching(current, issuedAt(claims)) : current
      const groups = vouched.lapsed ? [] : (groupsIn(provider, claims) ?? [])
      const followed = provider.groups ? await followGroups(provider, vouched, groups) : vouched
      await users.updateOne({ _id: user._id }, { $max: { lastStamp: stamp } })
      return followed
    })
  }

  async function attach(
    _id: ObjectId,
    identity: { outside: string },
    { name }: OutsideProvider,
  ): Promise<UserRecord> {
    const taken = (message: string) => new HttpError(409, 'identity-taken', message)
    const write = () =>
      users.findOneAndUpdate(
        { _id, outside: { $exists: false }, disabled: false },
        { $set: { ...identity, vouchedAt: new Date() } },
        { returnDocument: 'after' },
      )
    const before = await users.findOne({ _id })
    const user =
      before &&
      (await recordAround(callerOf(before), before, { provider: { from: null, to: name } }, write).catch(
        (error) => {
          throw isDuplicateKey(error)
            ? taken(
                'This identity has another Waypost account already. An admin can delete that one and hand its links to you; then attach it again.',
              )
            : error
        },
      ))
    if (!user) throw taken('Your account has an identity attached already.')
    return user
  }

  return {
    /** `stamp` orders one user's tokens. */
    async forToken(
      provider: OutsideProvider,
      claims: Subject,
      stamp: number,
    ): Promise<UserRecord | undefined> {
      const known = await users.findOne(identityOf(provider, claims))
      const isAllowed = !objection(provider, claims) || isVouchedByEmail(provider, claims, known)
      const user = known ?? (isAllowed ? await create(provider, claims) : null)
      if (!user || user.disabled || stamp <= (user.endedUpTo ?? -Infinity)) return undefined
      // Also for a token that is refused, or the user's keys would keep what their groups gave.
      const followed = await followToken(provider, user, claims, stamp, isAllowed)
      return isAllowed ? followed : undefined
    },

    /** With `attachTo`, the identity becomes that account's. */
    async forBrowser(provider: OutsideProvider, claims: Subject, attachTo?: ObjectId): Promise<UserRecord> {
      if (usesGroups(provider) && hasTooManyGroups(provider, claims))
        throw new ForbiddenError(
          'You are in too many groups for the provider to list. Its admin can have it send only those that are assigned to Waypost.',
        )
      const identity = identityOf(provider, claims)
      const known = await users.findOne(identity)
      const refusal = objection(provider, claims)
      const followSignIn = (user: UserRecord, groups: string[]) =>
        inTurn(user, async (current) => {
          const vouched = refusal ? current : await noteVouching(current, new Date())
          const followed = await followGroups(provider, vouched, groups)
          const verdict = { admitted: !refusal, admittedByEmail: hasAllowedEmail(provider, claims) }
          await users.updateOne({ _id: user._id }, { $set: verdict, $max: { lastStamp: claims.iat ?? 0 } })
          return followed
        })
      if (refusal) {
        if (known) await followSignIn(known, [])
        throw new ForbiddenError(refusal)
      }
      const user =
        attachTo && !attachTo.equals(known?._id)
          ? await attach(attachTo, identity, provider)
          : (known ?? (await create(provider, claims)))
      if (!user || user.disabled) throw new ForbiddenError('An admin has disabled your Waypost account.')
      return (await followSignIn(user, groupsIn(provider, claims) ?? [])) ?? user
    },

    /** Takes away what groups gave, unless the provider has just vouched. The mark is last, so that a crash leaves it due. */
    lapse: (user: UserRecord) =>
      inTurn(user, async (current) => {
        if (current.lapsed || !isOverdue(current)) return current
        await memberships.leaveGroups(SERVICE, current._id)
        if (current.adminBy && current.role === 'admin') await setAdminBy(SERVICE, current, null)
        await recordAround(SERVICE, current, { lapsed: { from: false, to: true } }, () =>
          users.updateOne({ _id: current._id }, { $set: { lapsed: true } }),
        )
        return current
      }),

    async of(caller: Caller): Promise<Identity> {
      requirePerson(caller, 'read an account')
      const user = await users.findOne({ _id: new ObjectId(permit(caller, 'read')) })
      const issuer = issuerOf(user ?? {}) ?? null
      const provider = app.settings.jwt.providers.find((known) => known.issuer === issuer)
      return { provider: provider?.name ?? issuer, hasPassword: user?.passwordHash !== undefined }
    },
  }
}

export default defineService(
  'identities',
  ['settings', 'database', 'events', 'audit', 'users'],
  createIdentities,
)
