import type { FastifyInstance } from 'fastify'
import type { ObjectId } from 'mongodb'
import { trashCutoff } from './conflicts.js'
import { ERASE_NOW, inTrash, type LinkRecord } from './record.js'
import { trashCollection } from './repository.js'

declare module '../../platform/events.js' {
  interface Events {
    /** Links are about to be erased for good, and all their events have been told. Told at least once. */
    'links.erasing': ObjectId[]
  }
}

/** How links are deleted. If `isErased`, they skip the trash: erase them once `plan` is committed. */
export function deletion({ settings }: FastifyInstance, purge = false) {
  const isErased = purge || settings.trashDays === 0
  return { isErased, plan: (link: LinkRecord) => inTrash(link, isErased ? ERASE_NOW : new Date()) }
}

/** Gives a function that erases links whose time in the trash is over, with their statistics and every copy of their fields. The link goes last, so that a run that is cut short is repeated. */
export function createEraser(app: FastifyInstance, relay: (link?: ObjectId) => Promise<void>) {
  const trash = trashCollection(app.database.db)
  return async function erase(ids: ObjectId[]): Promise<void> {
    // Visits that are still waiting would otherwise be added after the rest were erased.
    await app.visits.settle()
    await relay(ids.length === 1 ? ids[0] : undefined)
    const due = { _id: { $in: ids }, 'trash.at': { $lte: trashCutoff(app) }, 'outbox.id': { $exists: false } }
    const links = await trash.find(due, { projection: { _id: 1 } }).toArray()
    if (links.length === 0) return
    const dueIds = links.map(({ _id }) => _id)
    const visited = await app.visits.counts.of(dueIds.map(String))
    for (const linkId of visited.keys()) await app.visits.erase(linkId, true)
    await app.events.emit('links.erasing', dueIds)
    await trash.deleteMany({ ...due, _id: { $in: dueIds } })
  }
}
