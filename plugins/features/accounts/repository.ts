import type { Db, ObjectId } from 'mongodb'
import type { Role, Scope } from '../../../schemas/accounts.js'
import type { WorkspaceRole } from '../../../schemas/workspaces.js'
import type { CollectionSpec } from '../../platform/mongo/collections.js'
import type { FactorFields } from './factors/records.js'

export interface UserRecord extends FactorFields {
  _id: ObjectId
  /** The email that a local account signs in with. */
  login?: string
  passwordHash?: string
  /** An outside account's issuer and subject, and the email that its provider gave. */
  outside?: string
  email?: string
  userName: string
  role: Role
  disabled: boolean
  language?: string | null
  /** Unique, so that only one of several racing first sign-ups becomes the admin. */
  founder?: true
  /** Tokens carry the epoch they were issued in; a password change starts a new one, sparing `keptSession`. */
  epoch: number
  keptSession?: string
  /** An outside token's stamp is its `iat`, or else its `exp`. This is the highest that was accepted. */
  lastStamp?: number
  /** Set on disabling: outside tokens with a stamp up to this have ended. */
  endedUpTo?: number
  /** Its provider's `allow` let it in at its last sign-in by browser. */
  admitted?: boolean
  /** Its email alone was enough for that. */
  admittedByEmail?: boolean
  /** When its provider last said that it may come in. */
  vouchedAt?: Date
  /** That is too long ago, and what groups gave has been taken away. */
  lapsed?: true
  /** The provider whose group made it an admin. */
  adminBy?: string | null
  createdAt: Date
}

export interface KeyRecord {
  _id: ObjectId
  /** Whose it is. A service key has none: it is its workspace's. */
  userId?: ObjectId
  /** A service key's. */
  role?: WorkspaceRole
  madeBy?: ObjectId
  hash: string
  name: string
  scopes: Scope[]
  /** The only one that it works in. */
  workspace?: ObjectId
  expiresAt?: Date
  lastUsedAt?: Date
  /** The time of stopping that was last warned of. */
  warnedOf?: Date
  createdAt: Date
}

export interface SessionRecord {
  _id: ObjectId
  /** A hash of it. */
  token: string
  userId: ObjectId
  epoch: number
  browser?: string
  ended?: true
  createdAt: Date
  lastUsedAt: Date
  expiresAt: Date
}

export const accountCollections = (db: Db) => ({
  users: db.collection<UserRecord>('users'),
  keys: db.collection<KeyRecord>('keys'),
  sessions: db.collection<SessionRecord>('sessions'),
  endedSessions: db.collection<{ _id: string; expiresAt: Date }>('ended_sessions'),
  secrets: db.collection<{ _id: string; value: string }>('secrets'),
})

export const accountCollectionSpecs: CollectionSpec[] = [
  { name: 'users' },
  { name: 'keys' },
  { name: 'sessions' },
  { name: 'ended_sessions' },
  { name: 'tickets', backup: 'skip' },
  { name: 'secrets', madeAtStart: true },
]
