// Second factors lie in their user's record, so that one write changes them together with its sessions.
import type { ObjectId } from 'mongodb'

export interface PasskeyRecord {
  _id: ObjectId
  name: string
  credentialId: string
  publicKey: string
  /** How often the device says that it has signed. One that syncs always says 0. */
  counter: number
  createdAt: Date
  lastUsedAt?: Date
}

export interface FactorFields {
  /** A code is taken only for a later step of the clock than `lastStep`, and so only once. */
  totp?: { secret: string; lastStep: number }
  /** Waits for its first code, from the session that asked for it. */
  pendingTotp?: { secret: string; session: string; until: Date }
  passkeys?: PasskeyRecord[]
  /** Hashes of those that are left. */
  recoveryCodes?: string[]
}

export const countFactors = ({ totp, passkeys = [] }: FactorFields): number =>
  passkeys.length + (totp ? 1 : 0)

export const hasSecondFactor = (user: FactorFields): boolean => countFactors(user) > 0
