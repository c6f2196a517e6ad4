// How a deleted user is taken out of a stored actor. Their id stays, so that their deeds can still be told from others'.
import type { Document, ObjectId } from 'mongodb'
import { DELETED_USER } from '../../../schemas/deleted-user.js'

/** A filter: the actor at `path` is this user, and still has a name. */
export const namesActor = (path: string, user: ObjectId): Document => ({
  [`${path}.id`]: user.toHexString(),
  $or: [{ [`${path}.userName`]: { $ne: DELETED_USER } }, { [`${path}.key`]: { $gt: '' } }],
})

/** For a pipeline: this actor without a name. That of the key goes too, since people name keys after themselves. */
export const namelessActor = (actor: string): Document => ({
  id: `${actor}.id`,
  userName: DELETED_USER,
  key: { $cond: [{ $eq: [{ $type: `${actor}.key` }, 'string'] }, '', null] },
})
