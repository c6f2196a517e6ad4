// What a provider's claims say: whether someone may come in, and which groups they are in.
import { domainToASCII } from 'node:url'
import type { OutsideProvider } from '../../../schemas/settings.js'

export type Claims = Record<string, unknown>

export const textIn = (claim: unknown): string | undefined =>
  typeof claim === 'string' && claim ? claim.slice(0, 254) : undefined

/** `undefined` if the claims do not say. A name with dots may be a path, as in `realm_access.roles`. */
export function groupsIn({ groupsClaim = 'groups' }: OutsideProvider, claims: Claims): string[] | undefined {
  const value =
    claims[groupsClaim] ??
    groupsClaim.split('.').reduce<unknown>((part, name) => (part as Claims | undefined)?.[name], claims)
  return value === undefined ? undefined : [value].flat().filter((name) => typeof name === 'string')
}

export const usesGroups = ({ groups, allow }: OutsideProvider): boolean =>
  Boolean(groups ?? (typeof allow === 'object' && allow.groups))

/** Entra names where the groups can be fetched, in place of a list that would be too long. */
export const hasTooManyGroups = ({ groupsClaim = 'groups' }: OutsideProvider, claims: Claims): boolean =>
  Object.hasOwn(Object(claims._claim_names) as object, groupsClaim)

/** Entra has no `email_verified`; its `xms_edov` says that the address's domain is the tenant's own. */
const isVerified = ({ email_verified: verified, xms_edov: entra }: Claims) =>
  [true, 'true'].includes((verified ?? entra) as string)

/** Why `allow` keeps this person out, as a sentence. */
export function objection(provider: OutsideProvider, claims: Claims): string | undefined {
  const { allow = 'anyone' } = provider
  if (allow === 'anyone') return undefined
  if (groupsIn(provider, claims)?.some((group) => allow.groups?.includes(group))) return undefined
  const email = typeof claims.email === 'string' ? claims.email : ''
  const domain = domainToASCII(/@([\p{L}\p{M}\p{N}.-]+)$/u.exec(email)?.[1] ?? '')
  if (!domain || !allow.emailDomains?.some((allowed) => domainToASCII(allowed) === domain))
    return 'This account is not among those that may use Waypost here.'
  return isVerified(claims) ? undefined : 'The provider has not verified your email address.'
}

/** Whether the claims have anything that `allow` looks at. An access token often has not. */
export const speaksToAllow = (provider: OutsideProvider, claims: Claims): boolean =>
  typeof provider.allow === 'object' &&
  Boolean(
    (provider.allow.groups && groupsIn(provider, claims)) ??
    (provider.allow.emailDomains && 'email_verified' in claims),
  )
