// What other services and people call their columns.
import { FURTHER_FIELDS } from './export.js'

/** In lower case without spaces or signs. Earlier names win. */
const NAMES = {
  url: 'longurl destinationurl destination target targeturl originalurl original longlink originallink destinationlink targetlink fullurl redirecturl redirectto redirectsto landingpage long',
  /** A destination, unless another column is. */
  link: 'url link urls links href uri website webaddress',
  code: 'code shortcode customcode linkcode slug keyword customslug alias customalias backhalf custombackhalf shortname shortcut key address path slashtag vanity urlcode shortid shortkey shortpath shortslug',
  shortUrl: 'shorturl shortlink bitlink shortenedurl shortenedlink short secureshorturl',
  moreCodes: 'customlink customlinks custombitlink custombitlinks',
  domain: 'domain domainname',
  title: 'title linktitle name description',
  tags: 'tags tag labels',
  createdAt:
    'createdat created datecreated createddate creationdate createdon timestamp dateadded added date createdtime',
  updatedAt: 'updatedat lastedit',
  total:
    'visits clicks totalvisits totalclicks visitcount visitscount clickcount engagements totalengagements hits clickscount hitcount accesscount counter views viewcount',
  bots: 'bots',
  fallbackUrl: 'fallbackurl expiredurl expirationurl',
  redirectStatus: 'redirectstatus redirecttype',
  forwardQuery: 'forwardquery',
  crawlable: 'crawlable',
  rules: 'rules',
  hasRules: 'hasredirectrules',
  iosUrl: 'ios iosurl iphoneurl',
  androidUrl: 'android androidurl',
  desktopUrl: 'desktop desktopurl',
  countryUrls: 'geo',
  generated: 'generated',
  format: 'waypostformat',
  problem: 'waypostproblem',
}

/** Signs that a link is not open to everyone at all times. A file may have several of a kind, and all count. */
const SIGNS = {
  startsAt:
    /^(starts?(at|on|date|time)?|(valid|active|available)(since|from)|notbefore|activat(esat|iondate))$/,
  expiresAt:
    /^(date)?(expir(es?|y|ation)(at|on|in|date|time|datetime|timestamp)?|expired(at|on|date)|(valid|active|available)(until|till|to|through)|ends?(at|on|date|time)|notafter|ttl|ablauf(datum)?|gültigbis)$/,
  maxVisits:
    /^(max(imum)?(clicks?|visits?|views?|hits?|uses?|usages?)(count)?|(click|visit|view|hit|usage|use)s?(limit|cap|max))$/,
  oneTime: /^(is)?(onetime|singleuse|burnafterread(ing)?)(link|use)?$/,
  disabled:
    /^(is|was|has)?(disabled?|banned|blocked|deleted|removed|suspended|inactive|deactivated|paused|revoked|expired|trashed|blacklisted|gesperrt|deaktiviert)(at|on|by|byid|date)?$/,
  enabled: /^(is)?(enabled?|active|activated|live|published|approved|aktiv)$/,
  status: /^(status|state)$/,
  password: /^(password|passwd|pass|pwd|passphrase|passwort)$/,
  passwordHash: /^((password|passwd|pass|pwd)(hash|digest)|(hashed|encrypted)password)$/,
  hasPassword:
    /^((has|is|needs|requires?)password(protected|required)?|password(protected|required|enabled|set))$/,
  secret:
    /^((is|has)?(secret(key|code|token)?|protected|private|locked)|passcode|pin(code)?|access(key|code))$/,
}

export type Single = keyof typeof NAMES
export type Sign = keyof typeof SIGNS
/** `further` is a link's field that has no other name than the API's. */
export type Role = Single | Sign | 'further'

export const SINGLES = Object.keys(NAMES) as Single[]
export const isSign = (role: Role): role is Sign => role in SIGNS

const RANKED = new Map(
  SINGLES.flatMap((role) => NAMES[role].split(' ').map((name, rank) => [name, { role, rank }] as const)),
)

/** Without a remark in brackets, such as "Created (UTC)". */
export const plain = (heading: string): string =>
  heading
    .slice(0, 200)
    .toLowerCase()
    .replace(/(?<=\S\s*)\(.*\)/, '')
    .replace(/[^\p{L}\p{N}]/gu, '')

export const furtherField = (heading: string) =>
  FURTHER_FIELDS.find((name) => name.toLowerCase() === plain(heading))

function find(name: string): Role | undefined {
  const bare = name.replace(/^(link|url)/, '')
  if (furtherField(name)) return 'further'
  return RANKED.get(name)?.role ?? (Object.keys(SIGNS) as Sign[]).find((sign) => SIGNS[sign].test(bare))
}

const remembered = new Map<string, Role | undefined>()

export function roleOf(heading: string): Role | undefined {
  if (!remembered.has(heading)) {
    if (remembered.size > 10_000) remembered.clear()
    if (heading.length > 200) return find(plain(heading))
    remembered.set(heading, find(plain(heading)))
  }
  return remembered.get(heading)
}

export const rankOf = (heading: string): number => RANKED.get(plain(heading))?.rank ?? 0

/** A heading that is read as this role. */
export const headingFor = (role: Single): string => NAMES[role].split(' ')[0] ?? role

/** For columns that are not understood. */
export const mayRestrict = (heading: string): boolean =>
  /disab|enab|activ|^ban|banne|block|expir|valid|until|deadline|limit|^max|^caps?$|quota|remain|left$|pass|secret|protect|privat|public$|lock|archiv|hidden|visib|delet|suspen|status|ttl|auth(?!or)|access|restrict|allow|once|spam|abuse|flag|sperr|gültig|caduc|désact/.test(
    plain(heading),
  )

/** What a heading says about whether its column holds codes. */
export function codeHint(heading: string): 'yes' | 'no' | undefined {
  const name = plain(heading)
  if (
    /^(source|sourceurl|from|hash|token|handle|stub|ending|entryname|old(url|link|path))$|short|slug|alias/.test(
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

/** The link's field that a role feeds. */
export const fieldOf = (role: Role, heading = ''): string =>
  (role === 'further' && furtherField(heading)) || (FIELDS[role] ?? role)
