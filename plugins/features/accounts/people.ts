// Users' names, for showing beside what they made.
import type { FastifyInstance } from 'fastify'
import { LRUCache } from 'lru-cache'
import { ObjectId } from 'mongodb'
import { defineService } from '../../platform/service.js'
import { accountCollections } from './repository.js'

declare module 'fastify' {
  interface FastifyInstance {
    people: ReturnType<typeof createPeople>
  }
}

/** Another instance shows a new name within this time. */
const KEPT_MS = 2000

function createPeople(app: FastifyInstance) {
  const { users } = accountCollections(app.database.db)
  const names = new LRUCache<string, { userName?: string }>({
    max: 10_000,
    ttl: KEPT_MS,
    noDeleteOnStaleGet: true,
    ignoreFetchAbort: true,
    fetchMethod: async (id) =>
      (await users.findOne({ _id: new ObjectId(id) }, { projection: { userName: 1 } })) ?? {},
  })
  return {
    fetch: (id: ObjectId | null) =>
      id && !names.has(id.toHexString()) ? names.fetch(id.toHexString()) : undefined,
    forget: (id: ObjectId) => names.delete(id.toHexString()),

    /** After `fetch`. A user who has been deleted is `null`. */
    known(id: ObjectId | null): { id: string; userName: string } | null {
      const userName = id && names.get(id.toHexString(), { allowStale: true })?.userName
      return id && typeof userName === 'string' ? { id: id.toHexString(), userName } : null
    },
  }
}

export default defineService('people', ['database'], createPeople)
