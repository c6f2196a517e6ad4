import type { FastifyInstance } from 'fastify'
import type { ObjectId } from 'mongodb'
import { trashCutoff } from './conflicts.js'
import { trashCollection } from './repository.js'

/** Gives a function that erases links whose time in the trash is over, with their statistics. The link goes last, so that a run that is cut short is repeated. */
export function createEraser(app: FastifyInstance, relay: (link?: ObjectId) => Promise<void>) {
  const trash = trashCollection(app.database.db)
  return async function erase(ids: ObjectId[]): Promise<void> {
    // Visits that are still waiting would otherwise be added after the rest were erased.
    await app.visits.settle()
    await relay(ids.length === 1 ? ids[0] : undefined)
    const due = { _id: { $in: ids }, 'trash.at': { $lte: trashCutoff(app) } }
    for (const { _id, fold } of await trash.find(due, { projection: { fold: 1 } }).toArray())
      if (fold > 0) await app.visits.erase(_id.toHexString(), true)
    await trash.deleteMany({ ...due, 'outbox.id': { $exists: false } })
  }
}
