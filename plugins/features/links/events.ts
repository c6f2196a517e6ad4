// What is recorded about each change of a link.
import type { ObjectId } from 'mongodb'
import type { Action, Actor, Changes } from '../../../schemas/history.js'
import { isSame } from '../../platform/same.js'
import { FIELD_NAMES, isForRedirects, type LinkFields, shownField, storedName } from './fields.js'
import { everyKeyOf, type LinkRecord, shownAliases } from './record.js'

declare module '../../platform/events.js' {
  interface Events {
    /** Changes that are stored. Each is told at least once, also after a crash, and so perhaps twice. */
    'links.changed': LinkEvent[]
    /** This process has put changes in the feed that alter where an address already led. */
    'links.published': undefined
    /** Links are about to be stored or restored by this process, or just have been. Not told again after a crash. */
    'links.adding': Adding
    'links.added': Adding
    /** New links are about to be stored. A listener may mark them, and may ask to hear of them as `links.changed`. */
    'links.creating': { links: LinkRecord[]; announced: Set<LinkRecord> }
  }
}

export interface Adding {
  /** Those whose creation will not come as `links.changed`. */
  unannounced: LinkRecord[]
}

export interface LinkEvent {
  id: ObjectId
  at: Date
  action: Action
  actor: Actor | null
  link: ObjectId
  revision: number
  code: string
  domain: string
  /** The link's workspace, and after a move also the one that it left. */
  workspaces: ObjectId[]
  /** As JSON, since a rule's query keys can be any text. */
  changes: string
  /** For a link that has had a second address: the keys that it was found under before, and those since. */
  keys?: string[]
  /** The tags whose numbers it alters. */
  tags?: string[]
  /** The bulk change that it is part of, and the link's `stateOf` before. */
  bulk?: { id: ObjectId; from: number }
  /** An update of a link that stays in the trash. Nobody is notified of it. */
  isInTrash?: true
}

/** With no `before`, what a new link has beyond the defaults. */
export function changesBetween(before: LinkRecord | undefined, after: LinkRecord): Changes {
  const old: Partial<LinkFields> = before ?? {}
  const changes: Changes = {}
  for (const name of FIELD_NAMES)
    if (!isSame(old[storedName(name)], after[storedName(name)]))
      changes[name] = { from: shownField(old, name), to: shownField(after, name) }
  if (before && before.code !== after.code) changes.code = { from: before.code, to: after.code }
  if (before && before.domain !== after.domain)
    changes.domain = { from: before.domain || null, to: after.domain || null }
  const aliases = { from: shownAliases(before ?? {}), to: shownAliases(after) }
  if (!isSame(aliases.from, aliases.to)) changes.aliases = aliases
  if (old.passwordHash !== after.passwordHash) changes.password = { changed: true }
  if (before && !isSame(before.owner, after.owner))
    changes.workspace = { from: before.owner?.toHexString() ?? null, to: after.owner?.toHexString() ?? null }
  if (!old.blocked !== !after.blocked) changes.blocked = { from: !after.blocked, to: !old.blocked }
  if (before?.managedBy !== after.managedBy)
    changes.managedBy = { from: before?.managedBy ?? null, to: after.managedBy ?? null }
  if (before?.blockedReason !== after.blockedReason)
    changes.blockedReason = { from: before?.blockedReason ?? null, to: after.blockedReason ?? null }
  return changes
}

export function eventOf(
  about: Pick<LinkEvent, 'id' | 'at' | 'action' | 'actor'>,
  before: LinkRecord | undefined,
  after: LinkRecord,
  changes = changesBetween(before, after),
): LinkEvent {
  const had = before?.tags ?? []
  const has = after.tags ?? []
  const isMoved = before && !isSame(before.owner, after.owner)
  const tags = [...new Set([...had, ...has])].filter(
    (tag) => about.action !== 'updated' || isMoved || had.includes(tag) !== has.includes(tag),
  )
  return {
    ...about,
    link: after._id,
    revision: after.revision ?? 0,
    code: after.code,
    domain: after.domain,
    workspaces: [after.owner, isMoved ? before.owner : null].filter((owner) => owner !== null),
    changes: JSON.stringify(changes),
    keys: after.keys && [...new Set([...everyKeyOf(after), ...(before?.keys ?? [])])],
    tags: tags.length > 0 ? tags : undefined,
  }
}

/** The creation of a link that has not changed since. The event has the link's own id. */
export const untoldCreationOf = (link: LinkRecord): LinkEvent[] =>
  link.born ? [eventOf({ id: link._id, action: 'created', ...link.born }, undefined, link)] : []

const SEEN_BY_VISITORS = new Set<string>([
  ...FIELD_NAMES.filter(isForRedirects),
  'code',
  'domain',
  'aliases',
  'password',
  'workspace',
  'blocked',
])

/** Whether the directory must read the link again. A new link gets there without its event. */
export function concernsVisitors({ action, changes, isInTrash }: LinkEvent): boolean {
  if (action !== 'updated') return action !== 'created'
  return !isInTrash && Object.keys(JSON.parse(changes) as Changes).some((name) => SEEN_BY_VISITORS.has(name))
}
