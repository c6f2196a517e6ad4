// When keys and groups' roles stop working.
import { DAY_MS } from '../../platform/durations.js'
import type { Key } from '../../../schemas/keys.js'
import type { Settings } from '../../platform/settings.js'
import { InvalidParameterError } from '../../platform/status-pages/errors.js'
import { type Caller, permitKeyUntil } from '../access/caller.js'
import type { KeyRecord, UserRecord } from './repository.js'

export const hasPassed = (time: Date | undefined): boolean => time !== undefined && time <= new Date()

export const issuerOf = ({ outside = '[]' }: Pick<UserRecord, 'outside'>): string | undefined =>
  (JSON.parse(outside) as string[])[0]

/** When what groups gave a user ends, unless their provider vouches for them again. */
export const rolesLapseAt = (
  { providerLapseDays }: Settings,
  { outside, vouchedAt, createdAt }: UserRecord,
): Date | undefined =>
  outside ? new Date((vouchedAt ?? createdAt).getTime() + providerLapseDays * DAY_MS) : undefined

/** The same for their keys. Someone with a password, whose provider has been taken out of the settings, is a local user again. */
export function keysLapseAt(settings: Settings, user: UserRecord): Date | undefined {
  const isLocalAgain =
    settings.passwordLogin &&
    user.passwordHash !== undefined &&
    !settings.jwt.providers.some(({ issuer }) => issuer === issuerOf(user))
  return isLocalAgain ? undefined : rolesLapseAt(settings, user)
}

/** `holder` is the user of a personal key, if they are still there. */
export function stateOf(
  settings: Settings,
  key: KeyRecord,
  holder: UserRecord | null | undefined,
): Key['state'] {
  if (hasPassed(key.expiresAt)) return 'expired'
  if (!key.userId) return 'active'
  if (!holder || holder.disabled) return 'disabled'
  return hasPassed(keysLapseAt(settings, holder)) ? 'lapsed' : 'active'
}

/** Unless one is wanted, the latest that KEY_MAX_DAYS and the key that makes it allow. */
export function expiryOfNewKey(
  { keyMaxDays: days }: Settings,
  caller: Caller,
  wanted: Date | undefined,
): Date | undefined {
  const expiresAt = permitKeyUntil(caller, wanted)
  if (hasPassed(expiresAt))
    throw new InvalidParameterError('expiresAt', 'must be in the future').because('in-the-past')
  if (!days) return expiresAt
  const latest = new Date(Date.now() + days * DAY_MS)
  if (wanted && wanted > latest)
    throw new InvalidParameterError(
      'expiresAt',
      `must be within ${days} days, the longest life of a key here`,
    ).because('key-lives-too-long', { days })
  return expiresAt && expiresAt < latest ? expiresAt : latest
}
