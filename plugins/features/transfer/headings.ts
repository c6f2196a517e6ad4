// What other services and people call their columns.
import { FIELD_NAMES, PREFERENCES } from '../../../schemas/link-fields.js'
import { folded, LANGUAGES, PATTERNS, spellingsIn } from './words.js'

/** What one column at most can be. `link` is a destination, unless another column is. */
export const SINGLES = [
  'url',
  'link',
  'code',
  'shortUrl',
  'moreCodes',
  'aliases',
  'pattern',
  'domain',
  'title',
  'tags',
  'createdAt',
  'updatedAt',
  'lastVisitAt',
  'total',
  'bots',
  'fallbackUrl',
  'redirectStatus',
  ...PREFERENCES,
  'rules',
  'hasRules',
  'iosUrl',
  'androidUrl',
  'desktopUrl',
  'countryUrls',
  'generated',
  'format',
  'problem',
] as const

export type Single = (typeof SINGLES)[number]
/** A sign that a link is not open to everyone at all times. A file may have several of a kind, and all count. */
export type Sign = keyof typeof PATTERNS
/** `further` is a link's field that has no other name than the API's, and `campaign` a `utm_…` value. */
export type Role = Single | Sign | 'further' | 'campaign'

/** Fields with no role of their own. They are read by their names in the API. */
const FURTHER_FIELDS = FIELD_NAMES.filter(
  (name) => !(name in PATTERNS) && !SINGLES.some((role) => role === name),
)

export const DATE_ROLES = new Set<Role | undefined>([
  'createdAt',
  'updatedAt',
  'lastVisitAt',
  'startsAt',
  'expiresAt',
])

export const isSign = (role: Role): role is Sign => role in PATTERNS

const SIGNS = Object.entries(PATTERNS).map(
  ([sign, pattern]) => [sign as Sign, new RegExp(`^${pattern}$`)] as const,
)
const RANKED = new Map<string, { role: Role; rank: number }>(
  PREFERENCES.map((role) => [role.toLowerCase(), { role, rank: 0 }]),
)
for (const { headings } of Object.values(LANGUAGES))
  for (const [role, list] of Object.entries(headings))
    for (const [rank, name] of spellingsIn(list).entries())
      if (!RANKED.has(name)) RANKED.set(name, { role: role as Role, rank })

/** Objects whose fields belong to the link itself. A flattened export has them before a dot. */
export const GROUPS = /^(meta|metadata|settings|options|config|attributes|properties|fields|deviceLongUrls)$/i
const CAMPAIGN = ['source', 'medium', 'campaign', 'term', 'content', 'id']

/** Without a remark in brackets, such as "Created (UTC)". */
export const plain = (heading: string): string =>
  folded(heading.slice(0, 200).replace(/(?<=\S\s*)[(（].*[)）]/, ''))

export const furtherField = (heading: string) =>
  FURTHER_FIELDS.find((name) => name.toLowerCase() === plain(heading))

/** The key in a query that a heading such as "UTM Source" or "Source UTM" names. */
function campaignKey(heading: string): string | undefined {
  const key = CAMPAIGN.find((name) => [`utm${name}`, `${name}utm`].includes(plain(heading)))
  return key ? `utm_${key}` : /^utm_\w{1,50}$/.exec(heading.trim().toLowerCase())?.[0]
}

function known(name: string): Role | undefined {
  const bare = name.replace(/^(link|url)/, '')
  return RANKED.get(name)?.role ?? SIGNS.find(([, pattern]) => pattern.test(bare))?.[0]
}

function find(heading: string): Role | undefined {
  if (furtherField(heading)) return 'further'
  if (campaignKey(heading)) return 'campaign'
  const [, group = '', inner = ''] = /^\s*(\w+)\.(.+)$/.exec(heading) ?? []
  // A remark may change the meaning, as in "Clicks (max)".
  return (
    known(folded(heading)) ??
    known(plain(heading)) ??
    (GROUPS.test(group) || /^(link|data)$/i.test(group) ? known(plain(inner)) : undefined)
  )
}

const remembered = new Map<string, Role | undefined>()

export function roleOf(heading: string): Role | undefined {
  if (!remembered.has(heading)) {
    if (remembered.size > 10_000) remembered.clear()
    if (heading.length > 200) return find(heading.slice(0, 200))
    remembered.set(heading, find(heading))
  }
  return remembered.get(heading)
}

export const rankOf = (heading: string): number => RANKED.get(plain(heading))?.rank ?? 0

/** A heading that is read as this role. */
export const headingFor = (role: Role): string => LANGUAGES.en?.headings[role]?.split(', ')[0] ?? role

const CHOOSABLE_ROLES = new Map<string, Role>([
  ...[...SINGLES, ...SIGNS.map(([sign]) => sign)]
    .filter((role) => !['link', 'hasRules', 'format', 'problem'].includes(role))
    .map((role): [string, Role] => [role === 'total' ? 'visits' : role, role]),
  ...FURTHER_FIELDS.map((name): [string, Role] => [name, 'further']),
  ...CAMPAIGN.map((name): [string, Role] => [`utm_${name}`, 'campaign']),
])

/** What the option `columns` can say that a column is. */
export const CHOOSABLE = [...CHOOSABLE_ROLES.keys()]
export const roleNamed = (field: string): Role | undefined =>
  CHOOSABLE_ROLES.get(field) ?? (campaignKey(field) === field ? 'campaign' : undefined)

/** For columns that are not understood. */
export const mayRestrict = (heading: string): boolean =>
  /disab|enab|activ|^ban|banne|block|expir|valid|until|deadline|limit|^max|^caps?$|quota|remain|left$|pass|secret|protect|privat|public$|lock|archiv|hidden|visib|delet|suspen|status|ttl|auth(?!or)|access|restrict|allow|once|spam|abuse|flag|sperr|gultig|caduc|desact|^maks|nombremax|archiw|arsiv|sifre|haslo|motdepasse|制限|上限|期限|終了/.test(
    plain(heading),
  )

/** What a heading says about whether its column holds codes. */
export function codeHint(heading: string): 'yes' | 'no' | undefined {
  const name = plain(heading)
  if (
    /^(source|sourceurl|sourcepath|from|quelle|origen|origine|origem|bron|zrodlo|kaynak|источник|hash|token|handle|stub|ending|entryname|old(url|link|path))$|short|slug|alias/.test(
      name,
    )
  )
    return 'yes'
  if (
    /note|comment|remark|owner|user|creator|author|by$|mail|categ|campaign|channel|medium|utm|folder|group|team|type|kind|colou?r|country|lang|^ip|workspace|project|tenant|urlhash/.test(
      name,
    )
  )
    return 'no'
  return undefined
}

const FIELDS: Partial<Record<Role, string>> = {
  shortUrl: 'code',
  moreCodes: 'code',
  total: 'visits',
  hasRules: 'rules',
  iosUrl: 'rules',
  androidUrl: 'rules',
  desktopUrl: 'rules',
  countryUrls: 'rules',
  oneTime: 'maxVisits',
  enabled: 'disabled',
  status: 'disabled',
  secret: 'disabled',
  passwordHash: 'password',
  hasPassword: 'password',
}

/** For the roles that their field would misname: a column headed "Active" feeds `disabled`. */
export const readingOf = (role: Role | undefined): Role | undefined =>
  role && ['enabled', 'status', 'oneTime', 'hasPassword', 'iosUrl', 'androidUrl', 'desktopUrl'].includes(role)
    ? role
    : undefined

/** The link's field that a role feeds. */
export const fieldOf = (role: Role, heading = ''): string =>
  (role === 'further' && furtherField(heading)) ||
  (role === 'campaign' && campaignKey(heading)) ||
  (FIELDS[role] ?? role)
