// Adds and removes an account's second factors.
import type { FastifyInstance } from 'fastify'
import { ObjectId, type UpdateFilter } from 'mongodb'
import QRCode from 'qrcode'
import type { Changes } from '../../../../schemas/history.js'
import type { Page } from '../../../../schemas/primitives.js'
import type {
  AddedPasskey,
  Factors,
  NewPasskey,
  Passkey,
  Proof,
  RecoveryCodes,
  TotpSecret,
} from '../../../../schemas/sign-in.js'
import { withLocks } from '../../../platform/mongo/locks.js'
import { defineService } from '../../../platform/service.js'
import {
  BusinessRuleError,
  ForbiddenError,
  InvalidParameterError,
  NotFoundError,
} from '../../../platform/status-pages/errors.js'
import { type Caller, permitAdminChange } from '../../access/caller.js'
import { requirePasswords } from '../password-switch.js'
import { accountCollections, type UserRecord } from '../repository.js'
import { requireMatched, unlessSignedOut } from '../still-signed-in.js'
import { newRecoveryCodes, newTotp, stepOf } from './codes.js'
import { countFactors, hasSecondFactor, type PasskeyRecord } from './records.js'
import { loadSignedInUser, loadUser } from '../user-lookup.js'

declare module 'fastify' {
  interface FastifyInstance {
    factors: ReturnType<typeof createFactors>
  }
}

const MAX_PASSKEYS = 20
const SETUP_MS = 15 * 60_000
/** A password that was typed this recently is not asked for again before the first factor. */
const JUST_SIGNED_IN_MS = 5 * 60_000

const showPasskey = ({ _id, name, createdAt, lastUsedAt }: PasskeyRecord): Passkey => ({
  id: _id.toHexString(),
  name,
  createdAt: createdAt.toISOString(),
  lastUsedAt: lastUsedAt?.toISOString() ?? null,
})

const sessionOf = ({ session }: Caller) => session?.id ?? ''

function createFactors(app: FastifyInstance) {
  const { db } = app.database
  const { users } = accountCollections(db)
  const { proofs } = app

  const ownAccount = (caller: Caller) =>
    loadSignedInUser(db, caller, "see or change its account's second factors")

  async function beforeAdding(caller: Caller, proof: Proof, address: string): Promise<UserRecord> {
    const user = await ownAccount(caller)
    requirePasswords(app)
    if (!user.login)
      throw new BusinessRuleError(
        'no-password',
        'This account signs in through its provider: set up a second factor there',
      ).because('belongs-to-provider')
    const isFresh = Date.now() - (caller.session?.passwordAt?.getTime() ?? 0) < JUST_SIGNED_IN_MS
    if (!isFresh || hasSecondFactor(user) || Object.keys(proof).length > 0)
      await proofs.requireAgain(user, proof, address)
    return user
  }

  async function proven(caller: Caller, proof: Proof, address: string): Promise<UserRecord> {
    const user = await ownAccount(caller)
    await proofs.requireAgain(user, proof, address)
    return user
  }

  /** Gives `work` the account as it is by then, since what a change does depends on the other factors. */
  const inTurn = <T>({ _id }: UserRecord, work: (user: UserRecord) => Promise<T>) =>
    withLocks(db, [`factors ${_id.toHexString()}`], async () => work(await loadUser(db, _id)))

  async function store(caller: Caller, user: UserRecord, changes: Changes, update: UpdateFilter<UserRecord>) {
    const { _id, userName } = user
    const deed = { type: 'user', action: 'updated', name: userName, user: _id, changes } as const
    await app.audit.recordAround(caller, deed, () =>
      users.updateOne(unlessSignedOut(caller, _id), update).then(requireMatched),
    )
    await app.events.emit('user.secured', { userId: _id.toHexString(), what: 'second-factor' })
  }

  /** With the first factor, the sessions that a password alone opened end. */
  const onAdding = (caller: Caller, user: UserRecord, $set: object): UpdateFilter<UserRecord> =>
    hasSecondFactor(user)
      ? { $set }
      : { $set: { ...$set, keptSession: sessionOf(caller) }, $inc: { epoch: 1 } }

  /** Recovery codes go with the last factor. */
  function onRemoving(user: UserRecord): { recoveryCodes?: true } {
    if (countFactors(user) > 1) return {}
    if (!proofs.mustHaveFactor(user)) return { recoveryCodes: true }
    throw new BusinessRuleError('last-factor', 'Your account must have a second factor: add another first')
  }

  function refuseMorePasskeys({ passkeys = [] }: UserRecord): void {
    if (passkeys.length >= MAX_PASSKEYS)
      throw new BusinessRuleError(
        'too-many-passkeys',
        `An account can have ${MAX_PASSKEYS} passkeys: remove one first`,
      ).because('too-many', { max: MAX_PASSKEYS })
  }

  const summaryOf = (user: UserRecord): Factors => ({
    totp: user.totp !== undefined,
    passkeys: user.passkeys?.length ?? 0,
    recoveryCodes: user.recoveryCodes?.length ?? 0,
    required: proofs.mustHaveFactor(user),
  })

  return {
    of: async (caller: Caller): Promise<Factors> => summaryOf(await ownAccount(caller)),

    /** Without any secret. */
    async dataOf(id: ObjectId) {
      const user = await loadUser(db, id)
      return { ...summaryOf(user), passkeys: (user.passkeys ?? []).map(showPasskey) }
    },

    /** An app that is set up already goes on working until the new one is confirmed. */
    async beginTotp(caller: Caller, proof: Proof, address: string): Promise<TotpSecret> {
      const { _id, login = '' } = await beforeAdding(caller, proof, address)
      const { secret, uri } = newTotp(`Waypost (${new URL(app.site.baseUrl()).hostname})`, login)
      const pendingTotp = { secret, session: sessionOf(caller), until: new Date(Date.now() + SETUP_MS) }
      await users.updateOne({ _id }, { $set: { pendingTotp } })
      return { secret, uri, qr: await QRCode.toDataURL(uri) }
    },

    async confirmTotp(caller: Caller, otp: string): Promise<RecoveryCodes> {
      return inTurn(await ownAccount(caller), async (user) => {
        const { pendingTotp: pending } = user
        if (pending?.session !== sessionOf(caller) || pending.until <= new Date())
          throw new BusinessRuleError(
            'nothing-to-confirm',
            'No authenticator app waits to be confirmed in this session: begin again with POST /v1/me/totp',
          )
        const lastStep = stepOf(pending.secret, otp)
        if (lastStep === undefined)
          throw new InvalidParameterError(
            'otp',
            "is not the app's present code: check the clock of its device",
          ).because('wrong-otp')
        const { codes, hashes } = newRecoveryCodes()
        const changes = { secondFactor: { from: user.totp ? 'totp' : null, to: 'totp' } }
        await store(caller, user, changes, {
          ...onAdding(caller, user, { totp: { secret: pending.secret, lastStep }, recoveryCodes: hashes }),
          $unset: { pendingTotp: true },
        })
        return { recoveryCodes: codes }
      })
    },

    async removeTotp(caller: Caller, proof: Proof, address: string): Promise<void> {
      await inTurn(await proven(caller, proof, address), async (user) => {
        if (!user.totp) throw new NotFoundError('Your account has no authenticator app')
        const changes = { secondFactor: { from: 'totp', to: null } }
        await store(caller, user, changes, { $unset: { totp: true, ...onRemoving(user) } })
      })
    },

    async renewRecoveryCodes(caller: Caller, proof: Proof, address: string): Promise<RecoveryCodes> {
      return inTurn(await proven(caller, proof, address), async (user) => {
        if (!hasSecondFactor(user))
          throw new BusinessRuleError(
            'no-second-factor',
            'Recovery codes come with a second factor: add one first',
          )
        const { codes, hashes } = newRecoveryCodes()
        await store(caller, user, { recoveryCodes: { changed: true } }, { $set: { recoveryCodes: hashes } })
        return { recoveryCodes: codes }
      })
    },

    async listPasskeys(caller: Caller): Promise<Page<Passkey>> {
      const { passkeys = [] } = await ownAccount(caller)
      return { items: passkeys.map(showPasskey), nextCursor: null }
    },

    async beginPasskey(caller: Caller, proof: Proof, address: string): Promise<object> {
      const user = await beforeAdding(caller, proof, address)
      refuseMorePasskeys(user)
      return proofs.passkeys.optionsForAdding(user, sessionOf(caller))
    },

    async addPasskey(caller: Caller, { name, credential }: NewPasskey): Promise<AddedPasskey> {
      const account = await ownAccount(caller)
      const verified = await proofs.passkeys.verifyNew(credential, sessionOf(caller))
      return inTurn(account, async (user) => {
        refuseMorePasskeys(user)
        if (!verified || user.passkeys?.some(({ credentialId }) => credentialId === verified.credentialId))
          throw new InvalidParameterError(
            'credential',
            `must be a new passkey for ${new URL(app.site.baseUrl()).origin}, made from this session's options`,
          ).because('wrong-passkey')
        const passkey = { _id: new ObjectId(), name: name.trim(), ...verified, createdAt: new Date() }
        const recovery = hasSecondFactor(user) ? undefined : newRecoveryCodes()
        await store(
          caller,
          user,
          { passkey: { from: null, to: passkey.name } },
          {
            ...(recovery && onAdding(caller, user, { recoveryCodes: recovery.hashes })),
            $push: { passkeys: passkey },
          },
        )
        return { ...showPasskey(passkey), recoveryCodes: recovery?.codes ?? null }
      })
    },

    async removePasskey(caller: Caller, id: string, proof: Proof, address: string): Promise<void> {
      await inTurn(await proven(caller, proof, address), async (user) => {
        const passkey = user.passkeys?.find(({ _id }) => _id.equals(id))
        if (!passkey) throw new NotFoundError('You have no such passkey')
        const changes = { passkey: { from: passkey.name, to: null } }
        await store(caller, user, changes, {
          $pull: { passkeys: { _id: passkey._id } },
          $unset: onRemoving(user),
        })
      })
    },

    /** For someone who has lost theirs. Their sessions end too, since the lost device may hold one. */
    async reset(caller: Caller, id: string): Promise<void> {
      permitAdminChange(caller)
      const account = await loadUser(db, id)
      if (account._id.equals(caller.userId))
        throw new ForbiddenError(
          "Change your own second factors under Account. If you have lost them, ask another admin, or run 'waypost user reset-factors'",
        )
      await inTurn(account, async (user) => {
        if (!hasSecondFactor(user))
          throw new BusinessRuleError('no-second-factor', 'This account has no second factor')
        await store(
          caller,
          user,
          { secondFactor: { from: true, to: false } },
          {
            $unset: { totp: true, pendingTotp: true, passkeys: true, recoveryCodes: true, keptSession: true },
            $inc: { epoch: 1 },
          },
        )
      })
    },
  }
}

export default defineService('factors', ['site', 'database', 'events', 'audit', 'proofs'], createFactors)
