import type { Document } from 'mongodb'

/** What a fold adds to one document's counters. */
export interface Gain<Id> {
  /** With the shard key. */
  filter: { _id: Id; key?: string }
  counts: Map<string, number>
}

/** Larger gains are seldom alike, and comparing them would cost more than it saves. */
const MAX_COMPARED = 16

/**
 * Writes that do nothing where this fold has already been added. Documents that gain the same share one, at
 * under half the cost. Not on shards, where such a write can miss a document that is moving.
 */
export function writesFor<Id>(gains: Gain<Id>[], fold: number, sharded: boolean) {
  const groups = new Map<unknown, { first: Gain<Id>; ids: Id[] }>()
  for (const gain of gains) {
    const name = sharded || gain.counts.size > MAX_COMPARED ? gain : JSON.stringify([...gain.counts])
    const group = groups.get(name) ?? { first: gain, ids: [] }
    group.ids.push(gain.filter._id)
    groups.set(name, group)
  }
  const notYet = { fold: { $lt: fold } }
  return [...groups.values()].map(({ first, ids }) => {
    const update: Document = { $inc: first.counts, $set: { fold } }
    return ids.length > 1
      ? { updateMany: { filter: { _id: { $in: ids }, ...notYet }, update, hint: '_id_' } }
      : { updateOne: { filter: { ...first.filter, ...notYet }, update, hint: '_id_' } }
  })
}
