import type { Db, ObjectId } from 'mongodb'
import type { WorkspaceRole } from '../../../schemas/workspaces.js'

export interface InvitationRecord {
  _id: ObjectId
  hash: string
  /** Each try at emailing it makes a token of its own, so that none waits anywhere in the clear. */
  mailedHashes?: string[]
  email: string
  /** Without these two, it only makes an account. */
  workspace?: ObjectId
  role?: WorkspaceRole
  maker: ObjectId
  /** Its maker acted as an admin, which an admin's key need not. */
  byAdmin: boolean
  createdAt: Date
  expiresAt: Date
  ended?: 'spent' | 'revoked' | 'withdrawn'
  /** Who used it. One that is spent and has nobody here is being used, and may yet be given back. */
  usedBy?: ObjectId
  /** Members who were removed or demoted after it was made. */
  barred?: ObjectId[]
}

export const invitationCollection = (db: Db) => db.collection<InvitationRecord>('invitations')

export const pending = () => ({ ended: { $exists: false }, expiresAt: { $gt: new Date() } })
