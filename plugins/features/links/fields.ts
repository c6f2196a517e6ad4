// The fields that a caller sets on a link: how each is stored and shown. Everything else follows this list.
import type { Card, Link, LinkChange, Rule, Settable } from '../../../schemas/links.js'
import { giveWay } from '../../platform/slices.js'
import { InvalidParameterError } from '../../platform/status-pages/errors.js'
import type { Leniency } from '../domains/directory.js'
import { refuseSlips } from './rule-slips.js'
import { checkRule } from './rules.js'

const MAX_RULES_LENGTH = 500_000

/** As they are stored. A field at its default is left out. */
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
  externalId?: string
  trackConversions?: true
  forwardPath?: true
  confirm?: true
  card?: Card
  /** Why it is taken down: the blocked hosts that it leads to, or `BY_HAND`. */
  blocked?: string[]
}

export type FieldName = keyof typeof Settable

interface Checks {
  destination(text: string, field: string): string
  leniency?: Leniency
}

interface Field<Name extends FieldName> {
  /** Its name in the database, if that is another. */
  storedAs?: keyof LinkFields
  /** Checks a value and gives its stored form: `undefined` for the default. `null` never gets here. */
  store(value: NonNullable<LinkChange[Name]>, checks: Checks): unknown
  show(link: LinkFields): Link[Name]
}

export const tagName = (text: string): string => text.trim().normalize('NFC')
export const rulesOf = (link: Pick<LinkFields, 'rules'>): Rule[] =>
  link.rules ? (JSON.parse(link.rules) as Rule[]) : []

async function storedRules(rules: Rule[], { destination, leniency }: Checks): Promise<string | undefined> {
  const checked: Rule[] = []
  for (const [index, rule] of rules.entries()) {
    await giveWay()
    checked.push(checkRule(rule, `rules.${index}`, destination))
    if (!leniency?.stored) refuseSlips(rule.when ?? {}, `rules.${index}.when`)
  }
  const text = JSON.stringify(checked)
  if (text.length > MAX_RULES_LENGTH)
    throw new InvalidParameterError('rules', 'must come to at most 500,000 characters')
  return checked.length > 0 ? text : undefined
}

function storedCard({ title, description, image }: Card, { destination }: Checks): Card | undefined {
  const card = {
    ...(title && { title }),
    ...(description && { description }),
    ...(image && { image: destination(image, 'card.image') }),
  }
  if (card.image && !/^https?:/.test(card.image))
    throw new InvalidParameterError('card.image', 'must be an http or https address')
  return Object.keys(card).length > 0 ? card : undefined
}

const unlessEmpty = <T>(value: T) => value || undefined

export const FIELDS: { [Name in FieldName]: Field<Name> } = {
  url: { store: (text, { destination }) => destination(text, 'url'), show: (link) => link.url },
  title: { store: unlessEmpty, show: (link) => link.title ?? null },
  tags: {
    store: (tags) => (tags.length > 0 ? [...new Set(tags.map(tagName))] : undefined),
    show: (link) => link.tags ?? [],
  },
  startsAt: { store: (time) => new Date(time), show: (link) => link.startsAt?.toISOString() ?? null },
  expiresAt: { store: (time) => new Date(time), show: (link) => link.expiresAt?.toISOString() ?? null },
  maxVisits: { store: unlessEmpty, show: (link) => link.maxVisits ?? null },
  fallbackUrl: {
    store: (text, { destination }) => destination(text, 'fallbackUrl'),
    show: (link) => link.fallbackUrl ?? null,
  },
  disabled: { store: unlessEmpty, show: (link) => link.disabled ?? false },
  redirectStatus: {
    store: (status) => (status === 302 ? undefined : status),
    show: (link) => link.redirectStatus ?? 302,
  },
  forwardQuery: { store: unlessEmpty, show: (link) => link.forwardQuery ?? false },
  crawlable: {
    storedAs: 'noIndex',
    store: (crawlable) => unlessEmpty(!crawlable),
    show: (link) => !link.noIndex,
  },
  rules: { store: storedRules, show: rulesOf },
  externalId: { store: unlessEmpty, show: (link) => link.externalId ?? null },
  trackConversions: { store: unlessEmpty, show: (link) => link.trackConversions ?? false },
  forwardPath: { store: unlessEmpty, show: (link) => link.forwardPath ?? false },
  confirm: { store: unlessEmpty, show: (link) => link.confirm ?? false },
  card: {
    store: storedCard,
    show: ({ card }) => (card ? { title: null, description: null, image: null, ...card } : null),
  },
}

export const FIELD_NAMES = Object.keys(FIELDS) as FieldName[]
export const storedName = (name: FieldName): keyof LinkFields =>
  FIELDS[name].storedAs ?? (name as keyof LinkFields)

/** The stored fields that make a link's answer depend on the visitor or the time. A link with none is plain. */
export const TERMS = [
  'passwordHash',
  'startsAt',
  'expiresAt',
  'maxVisits',
  'rules',
  'disabled',
  'blocked',
  'trackConversions',
  'forwardPath',
  'confirm',
  'card',
] as const
export const isPlain = (link: Partial<LinkFields>): boolean => TERMS.every((term) => link[term] === undefined)

const SECRETIVE = ['passwordHash', 'maxVisits', 'confirm', 'disabled', 'blocked'] as const

/** Whether not everyone who follows the link now would learn its destination; and the same as a query. */
export const isHidden = (link: LinkFields): boolean =>
  SECRETIVE.some((term) => link[term] !== undefined) || Number(link.startsAt) > Date.now()
export const hiddenLinks = () => ({
  $or: [...SECRETIVE.map((term) => ({ [term]: { $exists: true } })), { startsAt: { $gt: new Date() } }],
})

/** The fields that a change names, checked and in their stored form; `undefined` for one that it clears. */
export async function storedFields(
  change: Omit<LinkChange, 'password'>,
  checkDestination: (text: string, field: string, leniency?: Leniency) => string,
  leniency?: Leniency,
): Promise<Partial<LinkFields>> {
  const checks: Checks = { destination: (text, field) => checkDestination(text, field, leniency), leniency }
  const fields: Record<string, unknown> = {}
  for (const name of FIELD_NAMES) {
    const value = change[name]
    if (value === undefined) continue
    const stored: unknown = value === null ? undefined : FIELDS[name].store(value as never, checks)
    fields[storedName(name)] = stored instanceof Promise ? await stored : stored
  }
  return fields
}

export function shownFields(link: LinkFields): Pick<Link, FieldName> {
  const shown: Record<string, unknown> = {}
  for (const name of FIELD_NAMES) shown[name] = FIELDS[name].show(link)
  return shown as Pick<Link, FieldName>
}

/** Every URL that the link can send a visitor to. */
export function destinationsOf(link: LinkFields): string[] {
  const inRules = rulesOf(link).flatMap(({ url, split = [] }) => url ?? split.map((part) => part.url))
  return [link.url, ...(link.fallbackUrl ? [link.fallbackUrl] : []), ...inRules]
}

export function checkDates({ startsAt, expiresAt }: Partial<LinkFields>): void {
  if (startsAt && expiresAt && expiresAt <= startsAt)
    throw new InvalidParameterError('expiresAt', "must be later than 'startsAt'")
}
