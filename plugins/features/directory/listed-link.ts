// A link as visitors need it, and the text that the store keeps for it.
import { ObjectId } from 'mongodb'
import { FIELD_NAMES, FIELDS } from '../../../schemas/link-fields.js'
import type { AddressedLink } from '../links/addresses.js'
import { keyOf } from '../links/codes.js'
import {
  copyableFields,
  isGuarded,
  REDIRECT_FIELDS,
  type RedirectFields,
  stopsVisitors,
  storedName,
} from '../links/fields.js'
import { nameOf } from '../links/record.js'
import { subjectOf } from '../visits/capture/batch.js'

/** What makes its answer depend on the visitor or the time. Most links have none. */
export type Terms = Partial<Omit<RedirectFields, 'url' | 'redirectStatus' | 'noIndex'>> & {
  /** Its document's, if a visit may write that, and the address does not tell it. */
  key?: string
}

export interface ListedLink {
  /** What its visits are recorded under: its id, its workspace's id, and `<domain>/<code>`. */
  subject: string
  code: string
  url: string
  status: number
  noIndex: boolean
  /** Its code was drawn from both cases, so no other spelling means it. */
  generated: boolean
  /** The address is not the one that the link was made with. */
  isFurther: boolean
  /** It has a password or a cap, and this copy lacks its secrets: ask the database. */
  isIncomplete: boolean
  terms: Terms | undefined
}

const ID_LENGTH = 24
const NAME_START = 2 * ID_LENGTH
const TIME_FIELDS = FIELD_NAMES.filter((name) => FIELDS[name].kind === 'time').map(storedName)
const OWN_COLUMNS = new Set<string>(['url', 'redirectStatus', 'noIndex'])

// A line is `<flags><subject>\t<url>`, then `\t<JSON>` if there is more. The flags are one character.
const STATUSES = [302, 301, 307, 308]
const STATUS_BITS = 3
const NO_INDEX = 4
const GENERATED = 8
const INCOMPLETE = 16
const FURTHER = 32
const PRINTABLE = 64

export const idOf = ({ subject }: ListedLink): string => subject.slice(0, ID_LENGTH)
/** What a write of its document goes by. */
export const documentOf = (link: ListedLink) => ({
  _id: new ObjectId(idOf(link)),
  key: link.terms?.key ?? keyOf(domainOf(link), link.code),
})
/** As `<domain>/<code>`, unless it is the link's first. */
export const furtherAddressOf = ({ subject, isFurther }: ListedLink): string | undefined =>
  isFurther ? subject.slice(NAME_START) : undefined
export const domainOf = ({ subject }: ListedLink): string =>
  subject.slice(NAME_START, subject.indexOf('/', NAME_START))

/** A blocked link is a disabled one with nothing else: no destination, fallback, start or password. */
const fieldsInForce = (link: AddressedLink): RedirectFields =>
  link.blocked ? { url: '', disabled: true, forwardPath: link.forwardPath } : link

/** Of the links that are whole, only a blocked one has no destination. */
export const isTakenDown = ({ url, isIncomplete }: ListedLink): boolean => url === '' && !isIncomplete

function termsAmong(fields: Partial<RedirectFields>): Terms | undefined {
  let terms: Record<string, unknown> | undefined
  for (const name of REDIRECT_FIELDS)
    if (fields[name] !== undefined && !OWN_COLUMNS.has(name)) (terms ??= {})[name] = fields[name]
  return terms
}

function listed(link: AddressedLink, fields: Partial<RedirectFields>, isIncomplete: boolean): ListedLink {
  const isFurther = link.first !== undefined && nameOf(link.first) !== nameOf(link)
  const terms = termsAmong(fields)
  return {
    subject: subjectOf(link._id.toHexString(), link.owner?.toHexString(), nameOf(link)),
    code: link.code,
    url: fields.url ?? '',
    status: fields.redirectStatus ?? 302,
    noIndex: fields.noIndex === true,
    generated: link.generated === true && !link.anyCase,
    isFurther,
    isIncomplete,
    terms: isFurther && stopsVisitors(fields) ? { ...terms, key: link.key } : terms,
  }
}

/** With its secrets, for one visit. */
export const wholeLinkOf = (link: AddressedLink): ListedLink => listed(link, fieldsInForce(link), false)

function lineOf(link: AddressedLink): string {
  const fields = fieldsInForce(link)
  const copy = listed(link, copyableFields(fields), isGuarded(fields))
  const flags =
    PRINTABLE +
    Math.max(0, STATUSES.indexOf(copy.status)) +
    (copy.noIndex ? NO_INDEX : 0) +
    (copy.generated ? GENERATED : 0) +
    (copy.isFurther ? FURTHER : 0) +
    (copy.isIncomplete ? INCOMPLETE : 0)
  // The URL standard leaves no tab or line break in an address.
  const line = `${String.fromCharCode(flags)}${copy.subject}\t${copy.url.replace(/[\t\n]/g, '')}`
  return copy.terms ? `${line}\t${JSON.stringify(copy.terms)}` : line
}

/** What the store keeps for the links of one key. The same links give the same text, in whatever order they come. */
export const textOf = (links: AddressedLink[]): string => links.map(lineOf).sort().join('\n')

function parseTerms(json: string): Terms {
  const terms = JSON.parse(json) as Record<string, unknown>
  for (const name of TIME_FIELDS) {
    const time = terms[name]
    if (typeof time === 'string') terms[name] = new Date(time)
  }
  return terms
}

function parseLine(line: string): ListedLink {
  const flags = line.charCodeAt(0)
  const subjectEnd = line.indexOf('\t', NAME_START)
  const urlEnd = line.indexOf('\t', subjectEnd + 1)
  return {
    subject: line.slice(1, subjectEnd),
    code: line.slice(line.indexOf('/', NAME_START) + 1, subjectEnd),
    url: urlEnd < 0 ? line.slice(subjectEnd + 1) : line.slice(subjectEnd + 1, urlEnd),
    status: STATUSES[flags & STATUS_BITS] ?? 302,
    noIndex: (flags & NO_INDEX) !== 0,
    generated: (flags & GENERATED) !== 0,
    isFurther: (flags & FURTHER) !== 0,
    isIncomplete: (flags & INCOMPLETE) !== 0,
    terms: urlEnd < 0 ? undefined : parseTerms(line.slice(urlEnd + 1)),
  }
}

export const linksIn = (text: string): ListedLink[] =>
  text.includes('\n') ? text.split('\n').map(parseLine) : [parseLine(text)]
