// A request is judged before its body has arrived, which its sender can put off. So a write that would keep a session
// alive, or outlast it, asks again.
import type { Filter, ObjectId } from 'mongodb'
import { UnauthorizedError } from '../../platform/status-pages/errors.js'
import { type Caller, CHALLENGE } from '../access/caller.js'
import type { UserRecord } from './repository.js'

export const credentialsEnded = () =>
  new UnauthorizedError('The credentials were revoked while this request was under way', CHALLENGE)

/** Finds this account, unless it is the caller's own and a later epoch has ended their session. */
export const unlessSignedOut = ({ userId, session }: Caller, _id: ObjectId): Filter<UserRecord> =>
  session?.epoch === undefined || !_id.equals(userId)
    ? { _id }
    : { _id, $or: [{ epoch: session.epoch }, { keptSession: session.id }] }

export function requireMatched({ matchedCount }: { matchedCount: number }): void {
  if (matchedCount === 0) throw credentialsEnded()
}
