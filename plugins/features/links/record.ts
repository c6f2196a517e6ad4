// A link as the database holds it.
import { hash } from 'node:crypto'
import { ObjectId } from 'mongodb'
import type { Actor } from '../../../schemas/history.js'
import type { Health, Link, VisitCounts } from '../../../schemas/links.js'
import { chosenCode, codePath, type CodeShape, generateCode, keyOf } from './codes.js'
import type { LinkEvent } from './events.js'
import { checkDates, type LinkFields, shownFields } from './fields.js'

export interface Totals {
  total: number
  bots: number
}

/** A link's numbers as of the last fold. `lastAt` is the time of its last counted visit, or 0. */
export interface Counted extends VisitCounts {
  lastAt?: number
}

export interface OwnAddress {
  code: string
  domain: string
  generated?: true
  /** Its generated code is a readable one, and so can be typed in either case. */
  anyCase?: true
}

/** `code` and `domain` are its main address. */
export interface LinkRecord extends LinkFields, OwnAddress {
  /** Visits refer to this, so a reused code starts at zero. */
  _id: ObjectId
  /** That of its first address. Shards go by it, so it never changes. */
  key: string
  aliases?: OwnAddress[]
  /** These two are set once it has had a second address: the first one, and the keys of all that it has now. */
  first?: Pick<OwnAddress, 'code' | 'domain'>
  keys?: string[]

  /** Its workspace; `null` for an anonymous link. */
  owner: ObjectId | null
  /** Left out when it is the user whose personal workspace the link is in. */
  createdBy?: ObjectId | null
  /** The workspaces that hold its earlier visits. */
  movedFrom?: string[]
  /** Finds an owner's links to one URL without an index on the long text. */
  urlHash: string
  /** The totals that an import brought. The visits feature counts the rest; `totals.ts` adds the two. */
  imported?: Totals
  /** A copy of its totals, to be sorted and summed by. It may lag, so it is never shown. */
  total: number
  bots: number
  /** A copy too, or what an import brought. Its count may know of a later visit. */
  lastVisitAt?: Date
  /** Visits that were erased, or imported without a date, may be as late as this. */
  usedUntil?: Date
  /** How much of `maxVisits` is spent. It is exact at once, where its count follows later. */
  used?: number
  /** The password forms that spent a visit lately, so that sending one twice spends no second. */
  passes?: { id: string; at: Date }[]
  /** How many past visits were brought in from another service. */
  history?: number
  createdAt: Date
  updatedAt: Date
  /** How often it has been changed. A write names the revision that it builds on. */
  revision?: number
  /** An undo made `revision` the same as an earlier one, so the change before that can be undone too. */
  undone?: { revision: number; sameAs: number }
  /** The hashes that bulk changes replaced, while those can be undone. The history keeps none. */
  formerPasswords?: { change: ObjectId; hash?: string }[]
  /** By fingerprint, when an edit brought each split. One that is missing has always been there. */
  splitStarts?: Record<string, Date>
  /** What the last check of its destinations found. `failures` counts the clear ones in a row. */
  health?: Pick<Health, 'state' | 'status'> & { checkedAt: Date; failures: number }
  /** When it was found broken, until the listeners have heard. */
  brokeAt?: Date
  /** What the admin wrote who blocked it by hand. It goes with that block. */
  blockedReason?: string
  /** The name of the file that `sync` keeps it equal to. */
  managedBy?: string
  /** Its page is yet to be asked for a title. */
  wantsTitle?: true
  /** What `search` finds it by. */
  words?: string[]
  /** Until its first change, a link is its own record of being created. */
  born?: { at: Date; actor: Actor | null }
  /** Events that were stored with their change, and that the listeners have yet to hear. */
  outbox?: LinkEvent[]
  trash?: undefined
}

/** These stay in place while a link is in the trash, so that visits on their way still add up. */
type InPlace =
  | '_id'
  | 'key'
  | 'keys'
  | 'total'
  | 'bots'
  | 'lastVisitAt'
  | 'usedUntil'
  | 'used'
  | 'history'
  | 'imported'
  | 'revision'
  | 'outbox'

/** A deleted link. Its fields are moved aside, so that no list or index has it and its code is free. */
export interface TrashRecord extends Pick<LinkRecord, InPlace> {
  code: string
  /** `at` is 1970 once it is to be erased. */
  trash: { at: Date; link: Omit<LinkRecord, InPlace> }
}

export type StoredLink = LinkRecord | TrashRecord
export const ERASE_NOW = new Date(0)

export function linkIn(stored: StoredLink): LinkRecord {
  if (!stored.trash) return stored
  const { trash, ...inPlace } = stored
  return { ...inPlace, ...trash.link }
}

export function inTrash(link: LinkRecord, at: Date): TrashRecord {
  const {
    _id,
    key,
    keys,
    total,
    bots,
    lastVisitAt,
    usedUntil,
    used,
    history,
    imported,
    revision,
    outbox,
    born,
    passes,
    ...aside
  } = link
  const inPlace = {
    _id,
    key,
    keys,
    total,
    bots,
    lastVisitAt,
    usedUntil,
    used,
    history,
    imported,
    revision,
    outbox,
  }
  // No real code has this sign.
  return { ...inPlace, code: `#${_id.toHexString()}`, trash: { at, link: aside } }
}

/** The earliest revision that the link is known to be the same as. */
export const stateOf = ({ revision = 0, undone }: LinkRecord): number =>
  undone?.revision === revision ? undone.sameAs : revision

export const urlHashOf = (owner: ObjectId | null, domain: string, url: string): string =>
  hash('sha256', `${owner?.toHexString()} ${domain} ${url}`, 'base64url').slice(0, 16)

/** A link's name among all domains. */
export const nameOf = ({ domain, code }: { domain: string; code: string }): string => `${domain}/${code}`

type Addressed = OwnAddress & Pick<LinkRecord, 'aliases'>

/** The main one first. */
export const addressesOf = ({
  code,
  domain,
  generated,
  anyCase,
  aliases = [],
}: Addressed): [OwnAddress, ...OwnAddress[]] => [
  { code, domain, ...(generated && { generated }), ...(anyCase && { anyCase }) },
  ...aliases,
]

export const furtherKeysOf = (link: Addressed): string[] => [
  ...new Set(addressesOf(link).map(({ domain, code }) => keyOf(domain, code))),
]

/** Every key that it can be found under. */
export const everyKeyOf = ({ key, keys = [] }: Pick<LinkRecord, 'key' | 'keys'>): string[] => [key, ...keys]

export const shownAliases = ({ aliases = [] }: Pick<LinkRecord, 'aliases'>): Link['aliases'] =>
  aliases.map(({ code, domain }) => ({ code, domain: domain || null }))

const drawn = new WeakSet<LinkRecord>()

/** Whether this process has just drawn its code at random. `generated` does not say so, since a file can set that. */
export const isJustDrawn = (link: LinkRecord): boolean => drawn.has(link)

/** Gives a link that is not stored yet another random code. */
export function setCode(link: LinkRecord, code: string): void {
  link.code = code
  link.key = keyOf(link.domain, code)
  if (link.first) Object.assign(link, { first: { code, domain: link.domain }, keys: furtherKeysOf(link) })
}

/** A link ready to be stored, with the code that was chosen or one of this shape. */
export function newRecord(
  owner: ObjectId | null,
  domain: string,
  chosen: string | CodeShape,
  fields: LinkFields,
): LinkRecord {
  checkDates(fields)
  const generated = typeof chosen === 'string' ? undefined : true
  const code = typeof chosen === 'string' ? chosenCode(chosen) : generateCode(chosen)
  const now = new Date()
  const link: LinkRecord = {
    _id: new ObjectId(),
    key: keyOf(domain, code),
    code,
    domain,
    generated,
    anyCase: (typeof chosen === 'object' && chosen.alphabet === 'readable') || undefined,
    owner,
    urlHash: urlHashOf(owner, domain, fields.url),
    total: 0,
    bots: 0,
    used: fields.maxVisits && 0,
    createdAt: now,
    updatedAt: now,
    ...fields,
  }
  if (generated) drawn.add(link)
  return link
}

export const shortUrlOf = (link: Pick<LinkRecord, 'code'>, baseUrl: string): string =>
  `${baseUrl}/${codePath(link.code)}`

export const creatorOf = (link: LinkRecord): ObjectId | null =>
  link.createdBy === undefined ? link.owner : link.createdBy

export const etagOf = ({ _id, revision = 0 }: LinkRecord): string => `"${_id.toHexString()}-${revision}"`

/** Among the reasons for a block, an admin's own decision. No host has this name. */
export const BY_HAND = '*'

export function shownBlock({
  blocked,
  blockedReason,
}: LinkRecord): Pick<Link, 'blocked' | 'blockedReason' | 'blockCauses'> {
  if (!blocked) return { blocked: false, blockedReason: null, blockCauses: null }
  const hosts = blocked.filter((cause) => cause !== BY_HAND)
  return {
    blocked: true,
    blockedReason: blockedReason ?? (hosts.join(', ') || null),
    blockCauses: { byAdmin: blocked.includes(BY_HAND), hosts },
  }
}

/** `etag` is for headers and GraphQL, and is left out of JSON. */
export type Shown = Link & { readonly etag: string }

export function showLink(
  link: LinkRecord,
  { lastAt = 0, ...visits }: Counted,
  baseUrl: string,
  createdBy: Link['createdBy'],
): Shown {
  const lastVisitAt = Math.max(lastAt, link.lastVisitAt?.getTime() ?? 0)
  const shown: Link = {
    code: link.code,
    domain: link.domain || null,
    shortUrl: shortUrlOf(link, baseUrl),
    aliases: shownAliases(link),
    ...shownFields(link),
    hasPassword: link.passwordHash !== undefined,
    visits,
    lastVisitAt: lastVisitAt > 0 ? new Date(lastVisitAt).toISOString() : null,
    createdAt: link.createdAt.toISOString(),
    updatedAt: link.updatedAt.toISOString(),
    workspace: link.owner?.toHexString() ?? null,
    createdBy,
    managedBy: link.managedBy ?? null,
    ...shownBlock(link),
    health: link.health
      ? {
          state: link.health.state,
          status: link.health.status,
          checkedAt: link.health.checkedAt.toISOString(),
        }
      : null,
  }
  return Object.defineProperty(shown, 'etag', { value: etagOf(link) }) as Shown
}
