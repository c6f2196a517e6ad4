import type { Db, ObjectId } from 'mongodb'
import type { Action, Actor, Changes, Entry, Failures, Kind } from '../../../schemas/history.js'
import type { CollectionSpec } from '../../platform/mongo/collections.js'

export const historyCollections: CollectionSpec[] = [
  // Last, so that a backup has an entry for every change that its links show.
  { name: 'history', backup: 'last', shardBy: { field: '_id' } },
  { name: 'sign_in_windows', backup: 'skip' },
]

export interface EntryRecord {
  _id: ObjectId
  at: Date
  action: Action
  actor: Actor | null
  /** As JSON, since a rule's query keys can be any text. */
  changes: string
  /** Whose members may read it: its subject's, and after a move also the one that was left. */
  workspaces: ObjectId[]
  type: Kind
  name: string
  domain?: string
  link?: ObjectId
  revision?: number
  /** For a conversion's entry that names an external id: the link whose erasure takes that away. */
  orderOf?: string
  /** The bulk change that it is part of, and the revision that the link was the same as before. */
  bulk?: { id: ObjectId; from: number }
  /** The user whom `name` and `changes` describe. */
  user?: ObjectId
  /** That user was deleted, and has been taken out of it. */
  isNameless?: true
  /** It was written ahead of its change, and nothing has said since that the change was stored. */
  unconfirmed?: true
  /** That change ended in an error which leaves open how much of it was stored. */
  hasFailed?: true
  failures?: Omit<Failures, 'lastAt'> & { lastAt: Date }
}

export const entryCollection = (db: Db) => db.collection<EntryRecord>('history')

/** A change that is younger than this may still be under way. */
const UNDER_WAY_MS = 60_000

const isInDoubt = ({ unconfirmed, hasFailed, at }: EntryRecord): boolean =>
  unconfirmed === true && (hasFailed ?? Date.now() - at.getTime() > UNDER_WAY_MS)

export function showEntry(entry: EntryRecord): Entry {
  const { _id, at, actor, action, changes, type, name, domain, failures } = entry
  return {
    id: _id.toHexString(),
    at: at.toISOString(),
    actor,
    action,
    changes: JSON.parse(changes) as Changes,
    type,
    name,
    domain: domain || null,
    ...(isInDoubt(entry) && { unconfirmed: true }),
    ...(failures && { failures: { ...failures, lastAt: failures.lastAt.toISOString() } }),
  }
}

/** The same fields, of which those that are `isHidden` say only that they changed. */
export function hidingValues(changes: string, isHidden: (field: string) => boolean): string {
  const fields = Object.entries(JSON.parse(changes) as Changes)
  const kept = fields.map(([name, change]) => [name, isHidden(name) ? { changed: true } : change])
  return JSON.stringify(Object.fromEntries(kept))
}
