import { type Db, ObjectId } from 'mongodb'
import { NotFoundError } from '../../platform/status-pages/errors.js'
import { type Caller, permitOnAccount, requireSignIn } from '../access/caller.js'
import { accountCollections, type UserRecord } from './repository.js'

export async function loadUser(db: Db, id: string | ObjectId): Promise<UserRecord> {
  const user = await accountCollections(db).users.findOne({ _id: new ObjectId(id) })
  if (!user) throw new NotFoundError('There is no such user')
  return user
}

/** The caller's own account, for an `action` that no key may do. */
export async function loadSignedInUser(db: Db, caller: Caller, action: string): Promise<UserRecord> {
  const id = permitOnAccount(caller, 'write')
  requireSignIn(caller, action)
  return loadUser(db, id)
}
