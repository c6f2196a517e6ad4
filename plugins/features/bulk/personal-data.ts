// One user's bulk changes, and taking a deleted user's name out of them.
import type { Db, ObjectId } from 'mongodb'
import { updateInLots } from '../../platform/mongo/in-lots.js'
import { namelessActor, namesActor } from '../audit/actors.js'
import { changeCollection } from './records.js'

export const bulkChangesOf = (db: Db, user: ObjectId): AsyncIterable<object> =>
  changeCollection(db)
    .find({ 'actor.id': user.toHexString() }, { sort: { _id: 1 }, projection: { undo: 0 } })
    .map(({ _id, at, workspace, kind, fields, changed }) => ({
      id: _id,
      at,
      workspace,
      kind,
      fields,
      changed,
    }))

export function eraseActorInBulkChanges(db: Db, user: ObjectId, signal: AbortSignal): Promise<void> {
  const nameless = [{ $set: { actor: namelessActor('$actor') } }]
  return updateInLots(changeCollection(db), namesActor('actor', user), nameless, { signal })
}
