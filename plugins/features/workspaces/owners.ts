import type { Db, ObjectId } from 'mongodb'
import { workspaceCollection } from './members.js'

/** The users who own a workspace. A personal one has its user's id. */
export async function ownersOf(db: Db, _id: ObjectId): Promise<ObjectId[]> {
  const members = { $filter: { input: '$members', cond: { $eq: ['$$this.role', 'owner'] } } }
  const shared = await workspaceCollection(db).findOne({ _id }, { projection: { members } })
  return shared ? shared.members.map(({ user }) => user) : [_id]
}
