// What a person can type as a second factor: an authenticator app's code, or a recovery code.
import { hash } from 'node:crypto'
import type { FastifyInstance } from 'fastify'
import { Secret, TOTP } from 'otpauth'
import { DAY_MS } from '../../../platform/durations.js'
import { limitTries } from '../../../platform/mongo/tries.js'
import { accountCollections, type UserRecord } from '../repository.js'
import { callerOf } from '../user-forms.js'

const RECOVERY_CODES = 10
const refusal = 'Too many wrong codes; a recovery code or a passkey still works'

const plain = (typed: string) => typed.normalize('NFKC').replace(/[\s-]/g, '').toUpperCase()

// A recovery code has 120 random bits, so a fast hash is enough, and no limit on tries is needed.
const hashOf = (code: string) => hash('sha256', plain(code), 'base64url')

export function newRecoveryCodes(): { codes: string[]; hashes: string[] } {
  const codes = Array.from({ length: RECOVERY_CODES }, () =>
    new Secret({ size: 15 }).base32.toLowerCase().replace(/.{6}(?!$)/g, '$&-'),
  )
  return { codes, hashes: codes.map(hashOf) }
}

export function newTotp(issuer: string, label: string): { secret: string; uri: string } {
  const totp = new TOTP({ issuer, label })
  return { secret: totp.secret.base32, uri: totp.toString() }
}

/** The step of the clock that this code belongs to: the present one or a neighbour, since phones' clocks are off. */
export function stepOf(secret: string, typed: string): number | undefined {
  const token = plain(typed)
  const totp = new TOTP({ secret })
  const timestamp = Date.now()
  const offset = /^\d{6}$/.test(token) ? totp.validate({ token, timestamp, window: 1 }) : null
  return offset === null ? undefined : totp.counter({ timestamp }) + offset
}

export function createCodes({ database: { db }, audit }: FastifyInstance) {
  const { users } = accountCollections(db)
  // For the account, whatever the address: whoever gets this far has its password or a link to it.
  const limits = [
    limitTries(db, { max: 5, perMs: 5 * 60_000, refusal }),
    limitTries(db, { max: 20, perMs: DAY_MS, refusal }),
  ]

  async function spendTotp({ _id, passwordHash, totp }: UserRecord, typed: string): Promise<boolean> {
    // A new password ends a lock-out by whoever had the old one.
    const subject = `otp ${_id.toHexString()} ${passwordHash}`
    for (const limit of limits) await limit.count(subject)
    const step = totp && stepOf(totp.secret, typed)
    if (!totp || step === undefined) return false
    const { matchedCount } = await users.updateOne(
      { _id, 'totp.secret': totp.secret, 'totp.lastStep': { $lt: step } },
      { $set: { 'totp.lastStep': step } },
    )
    if (matchedCount === 0) return false
    for (const limit of limits) await limit.giveBack(subject)
    return true
  }

  async function spendRecoveryCode(user: UserRecord, typed: string): Promise<boolean> {
    const { _id, userName, recoveryCodes: left = [] } = user
    const recoveryCodes = hashOf(typed)
    if (!left.includes(recoveryCodes)) return false
    const changes = { recoveryCodes: { from: left.length, to: left.length - 1 } }
    const deed = { type: 'user', action: 'updated', name: userName, user: _id, changes } as const
    return audit.recordAround(callerOf(user), deed, async () => {
      const { matchedCount } = await users.updateOne({ _id, recoveryCodes }, { $pull: { recoveryCodes } })
      return matchedCount > 0
    })
  }

  return {
    /** Of several racing uses of one code, one succeeds. */
    spend: (user: UserRecord, typed: string): Promise<boolean> =>
      /^\d*$/.test(plain(typed)) ? spendTotp(user, typed) : spendRecoveryCode(user, typed),
  }
}
