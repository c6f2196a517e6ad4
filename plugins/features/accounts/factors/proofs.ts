// Judges what someone shows to get into an account, or to change how it is entered.
import type { FastifyInstance } from 'fastify'
import type { Proof, SecondFactor } from '../../../../schemas/sign-in.js'
import { defineService } from '../../../platform/service.js'
import {
  HttpError,
  InvalidParameterError,
  MissingParameterError,
  UnauthorizedError,
} from '../../../platform/status-pages/errors.js'
import { CHALLENGE } from '../../access/caller.js'
import { accountCollections, type UserRecord } from '../repository.js'
import { createCodes } from './codes.js'
import { claimedUser, createPasskeys } from './passkeys.js'
import { hasSecondFactor } from './records.js'

declare module 'fastify' {
  interface FastifyInstance {
    proofs: ReturnType<typeof createProofs>
  }
}

const wrongPasskey = () =>
  new UnauthorizedError('This passkey is not accepted here', CHALLENGE).because('wrong-passkey')

export const secondFactorRequired = (message: string) =>
  new HttpError(401, 'second-factor-required', message, { headers: { 'www-authenticate': CHALLENGE } })

function createProofs(app: FastifyInstance) {
  const { users } = accountCollections(app.database.db)
  const codes = createCodes(app)
  const passkeys = createPasskeys(app)
  const { requireSecondFactor, passwordLogin } = app.settings

  const mustHaveFactor = ({ login, role }: UserRecord): boolean =>
    passwordLogin &&
    login !== undefined &&
    (requireSecondFactor === 'everyone' || (requireSecondFactor === 'admins' && role === 'admin'))

  async function requirePassword(user: UserRecord, password: string | undefined, address: string) {
    if (password === undefined) throw new MissingParameterError('currentPassword')
    if (await app.passwords.verify(user.passwordHash, password, user.login ?? '', address)) return
    await app.audit.recordFailedSignIn({ user, cause: 'password', address })
    throw new InvalidParameterError('currentPassword', 'is not your password').because('wrong-password')
  }

  async function spendFactor(user: UserRecord, { otp = '', passkey }: SecondFactor, address: string) {
    const isRight = await (passkey ? passkeys.spend(user, passkey) : codes.spend(user, otp))
    if (!isRight)
      await app.audit.recordFailedSignIn({ user, cause: passkey ? 'passkey' : 'second-factor', address })
    return isRight
  }

  return {
    passkeys,
    mustHaveFactor,
    lacksRequiredFactor: (user: UserRecord): boolean => mustHaveFactor(user) && !hasSecondFactor(user),
    requirePassword,

    /** For someone who has shown the account's password or a reset link. */
    async requireSecondFactor(user: UserRecord, given: SecondFactor, address: string): Promise<void> {
      if (!hasSecondFactor(user)) return
      if (!given.otp && !given.passkey)
        throw secondFactorRequired(
          "This account has a second factor: send its code or a recovery code as 'otp', or use a passkey",
        )
      if (await spendFactor(user, given, address)) return
      throw given.passkey
        ? wrongPasskey()
        : new UnauthorizedError('The code is wrong, or was used already', CHALLENGE).because('wrong-otp')
    },

    /** For someone who is signed in, since a session may have been left open or stolen. */
    async requireAgain(user: UserRecord, proof: Proof, address: string): Promise<void> {
      if (!proof.otp && !proof.passkey) return requirePassword(user, proof.currentPassword, address)
      if (await spendFactor(user, proof, address)) return
      throw proof.passkey
        ? new InvalidParameterError('passkey', 'is not one of yours').because('wrong-passkey')
        : new InvalidParameterError('otp', 'is wrong, or was used already').because('wrong-otp')
    },

    async holderOfPasskey(passkey: object, address: string): Promise<UserRecord> {
      const _id = claimedUser(passkey)
      const user = _id && (await users.findOne({ _id, disabled: false }))
      if (!user) await app.audit.recordFailedSignIn({ cause: 'passkey', address })
      if (!user || !(await spendFactor(user, { passkey }, address))) throw wrongPasskey()
      return user
    },
  }
}

export default defineService('proofs', ['settings', 'site', 'database', 'passwords', 'audit'], createProofs)
