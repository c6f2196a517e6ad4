import { hash } from 'node:crypto'
import { ObjectId } from 'mongodb'
import type { Link, LinkChange, Rule } from '../../../schemas/links.js'
import { giveWay } from '../../platform/slices.js'
import { InvalidParameterError } from '../../platform/status-pages/errors.js'
import type { Leniency } from '../domains/index.js'
import { chosenCode, codePath, generateCode, keyOf } from './codes.js'
import { refuseSlips } from './rule-slips.js'
import { checkRule } from './rules.js'

const MAX_RULES_LENGTH = 500_000

/** What a caller can set. A field at its default is left out. */
export interface LinkFields {
  url: string
  title?: string
  tags?: string[]
  startsAt?: Date
  expiresAt?: Date
  maxVisits?: number
  fallbackUrl?: string
  passwordHash?: string
  disabled?: true
  redirectStatus?: Link['redirectStatus']
  forwardQuery?: true
  noIndex?: true
  /** As JSON, since a rule's query keys can be any text. */
  rules?: string
}

export interface LinkRecord extends LinkFields {
  /** Visits refer to this, so a reused code starts at zero. */
  _id: ObjectId
  key: string
  code: string
  domain: string
  generated?: true
  /** `null` for an anonymous link. */
  owner: ObjectId | null
  /** Finds an owner's links to one URL without an index on the long text. */
  urlHash: string
  total: number
  bots: number
  /** How much of `maxVisits` is spent. It is exact at once, where `total` follows later. */
  used?: number
  /** The password forms that spent a visit lately, so that sending one twice spends no second. */
  passes?: { id: string; at: Date }[]
  /** How many past visits were brought in from another service. */
  history?: number
  /** The last fold of visits that was added. */
  fold: number
  createdAt: Date
  updatedAt: Date
}

export const urlHashOf = (owner: ObjectId | null, domain: string, url: string): string =>
  hash('sha256', `${owner?.toHexString()} ${domain} ${url}`, 'base64url').slice(0, 16)

/** A link's name among all domains. */
export const nameOf = ({ domain, code }: { domain: string; code: string }): string => `${domain}/${code}`

export const isPlain = (link: LinkFields): boolean =>
  !(link.passwordHash ?? link.startsAt ?? link.expiresAt ?? link.maxVisits ?? link.rules ?? link.disabled)

export const tagName = (text: string): string => text.trim().normalize('NFC')

/** The fields that a change names, checked and in their stored form; `undefined` for one that it clears. */
export async function storedFields(
  change: Omit<LinkChange, 'password'>,
  checkDestination: (text: string, field: string, leniency?: Leniency) => string,
  leniency?: Leniency,
): Promise<Partial<LinkFields>> {
  const destination = (text: string, field: string) => checkDestination(text, field, leniency)
  const {
    url,
    title,
    tags,
    startsAt,
    expiresAt,
    maxVisits,
    fallbackUrl,
    disabled,
    redirectStatus,
    forwardQuery,
    rules,
  } = change
  const fields: Partial<LinkFields> = {}
  if (url !== undefined) fields.url = destination(url, 'url')
  if (title !== undefined) fields.title = title || undefined
  if (tags !== undefined) fields.tags = tags?.length ? [...new Set(tags.map(tagName))] : undefined
  if (startsAt !== undefined) fields.startsAt = startsAt ? new Date(startsAt) : undefined
  if (expiresAt !== undefined) fields.expiresAt = expiresAt ? new Date(expiresAt) : undefined
  if (maxVisits !== undefined) fields.maxVisits = maxVisits ?? undefined
  if (fallbackUrl !== undefined)
    fields.fallbackUrl = fallbackUrl === null ? undefined : destination(fallbackUrl, 'fallbackUrl')
  if (disabled !== undefined) fields.disabled = disabled || undefined
  if (redirectStatus !== undefined)
    fields.redirectStatus = redirectStatus === 302 ? undefined : (redirectStatus ?? undefined)
  if (forwardQuery !== undefined) fields.forwardQuery = forwardQuery || undefined
  if (change.crawlable !== undefined) fields.noIndex = change.crawlable === false || undefined
  if (rules !== undefined) {
    const checked: Rule[] = []
    for (const [index, rule] of (rules ?? []).entries()) {
      await giveWay()
      checked.push(checkRule(rule, `rules.${index}`, destination))
      if (!leniency?.stored) refuseSlips(rule.when ?? {}, `rules.${index}.when`)
    }
    fields.rules = checked.length > 0 ? JSON.stringify(checked) : undefined
    if ((fields.rules?.length ?? 0) > MAX_RULES_LENGTH)
      throw new InvalidParameterError('rules', 'must come to at most 500,000 characters')
  }
  return fields
}

export function checkDates({ startsAt, expiresAt }: Partial<LinkFields>): void {
  if (startsAt && expiresAt && expiresAt <= startsAt)
    throw new InvalidParameterError('expiresAt', "must be later than 'startsAt'")
}

export function setCode(link: LinkRecord, code: string): void {
  link.code = code
  link.key = keyOf(link.domain, code)
}

/** A link ready to be stored, with a generated code unless one was chosen. */
export function newRecord(
  owner: ObjectId | null,
  domain: string,
  chosen: string | null | undefined,
  fields: LinkFields,
): LinkRecord {
  checkDates(fields)
  const generated = typeof chosen === 'string' ? undefined : true
  const code = typeof chosen === 'string' ? chosenCode(chosen) : generateCode()
  const now = new Date()
  return {
    _id: new ObjectId(),
    key: keyOf(domain, code),
    code,
    domain,
    generated,
    owner,
    urlHash: urlHashOf(owner, domain, fields.url),
    total: 0,
    bots: 0,
    used: fields.maxVisits && 0,
    fold: 0,
    createdAt: now,
    updatedAt: now,
    ...fields,
  }
}

export const rulesOf = (link: Pick<LinkFields, 'rules'>): Rule[] =>
  link.rules ? (JSON.parse(link.rules) as Rule[]) : []

export const shortUrlOf = (link: Pick<LinkRecord, 'code'>, baseUrl: string): string =>
  `${baseUrl}/${codePath(link.code)}`

export const showLink = (link: LinkRecord, baseUrl: string): Link => ({
  code: link.code,
  domain: link.domain || null,
  shortUrl: shortUrlOf(link, baseUrl),
  url: link.url,
  title: link.title ?? null,
  tags: link.tags ?? [],
  startsAt: link.startsAt?.toISOString() ?? null,
  expiresAt: link.expiresAt?.toISOString() ?? null,
  maxVisits: link.maxVisits ?? null,
  fallbackUrl: link.fallbackUrl ?? null,
  hasPassword: link.passwordHash !== undefined,
  disabled: link.disabled ?? false,
  redirectStatus: link.redirectStatus ?? 302,
  forwardQuery: link.forwardQuery ?? false,
  crawlable: !link.noIndex,
  rules: rulesOf(link),
  visits: { total: link.total, people: link.total - link.bots, bots: link.bots },
  createdAt: link.createdAt.toISOString(),
  updatedAt: link.updatedAt.toISOString(),
})
