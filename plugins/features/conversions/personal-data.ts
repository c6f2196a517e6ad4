import type { Db, ObjectId } from 'mongodb'
import { namelessActor, namesActor } from '../audit/actors.js'
import { conversionCollection } from './records.js'

/** Takes a deleted user's name out of the few refunds and withdrawals that the history has yet to hear of. */
export async function eraseActorInConversions(db: Db, user: ObjectId): Promise<void> {
  await conversionCollection(db).updateMany(
    { 'mend.id': { $exists: true }, ...namesActor('mend.actor', user) },
    [{ $set: { 'mend.actor': namelessActor('$mend.actor') } }],
  )
}
