// The links that one user made, and taking a deleted user's name out of what links hold.
import { type Db, ObjectId } from 'mongodb'
import { updateInLots } from '../../platform/mongo/in-lots.js'
import { namelessActor, namesActor } from '../audit/actors.js'
import type { LinkRecord } from './record.js'
import { linkCollection } from './repository.js'

const BY_CREATOR = { owner: 1, createdBy: 1 }
const ANY_WORKSPACE = { $gte: new ObjectId('0'.repeat(24)) }

/** With a range of owners, the index is read only where it has this user. */
const madeElsewhere = (user: ObjectId) => ({ owner: ANY_WORKSPACE, createdBy: user })

/** Those in use: all of their personal workspace, and those that they made in others. */
export async function* linksOf(db: Db, user: ObjectId): AsyncGenerator<LinkRecord> {
  const links = linkCollection(db)
  yield* links.find({ owner: user }, { batchSize: 100 })
  for await (const link of links.find(madeElsewhere(user), { hint: BY_CREATOR, batchSize: 100 }))
    if (!user.equals(link.owner)) yield link
}

/** A link's first change turns `born` into an event, so that comes first. A link that has `born` has never moved. */
export async function eraseActorInLinks(db: Db, user: ObjectId, signal: AbortSignal): Promise<void> {
  const links = linkCollection(db)
  const bornTo = { born: { $exists: true }, ...namesActor('born.actor', user) }
  const nameless = [{ $set: { 'born.actor': namelessActor('$born.actor') } }]
  await updateInLots(links, { owner: user, ...bornTo }, nameless, { signal, hint: { owner: 1, _id: 1 } })
  await updateInLots(links, { ...madeElsewhere(user), ...bornTo }, nameless, { signal, hint: BY_CREATOR })

  const event = {
    $cond: [
      { $eq: ['$$this.actor.id', user.toHexString()] },
      { $mergeObjects: ['$$this', { actor: namelessActor('$$this.actor') }] },
      '$$this',
    ],
  }
  await updateInLots(
    links,
    { 'outbox.id': { $exists: true }, outbox: { $elemMatch: namesActor('actor', user) } },
    [{ $set: { outbox: { $map: { input: '$outbox', in: event } } } }],
    { signal, hint: { 'outbox.id': 1, _id: 1 } },
  )
}
