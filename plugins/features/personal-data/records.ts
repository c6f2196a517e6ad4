import type { Db, ObjectId } from 'mongodb'
import type { CollectionSpec } from '../../platform/mongo/collections.js'

/** Last, so that a restore finishes the erasure of a user who was deleted during the backup. */
export const personalDataCollections: CollectionSpec[] = [{ name: 'user_erasures', backup: 'last' }]

/** A deleted user whose name may still be somewhere. */
export interface ErasureRecord {
  /** The user's. */
  _id: ObjectId
  deletedAt: Date
  /** What the account last had. It goes with the first pass, since later ones need only the id. */
  last?: { names: string[]; emails: string[]; isByThemselves?: boolean }
  /** The wait before each pass that follows the next. */
  pausesMs: number[]
  dueAt: Date
}

export const erasureCollection = (db: Db) => db.collection<ErasureRecord>('user_erasures')
