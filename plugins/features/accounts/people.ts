// What other features may ask about users. No call takes a caller: whoever asks has already asked `access`.
import type { FastifyInstance } from 'fastify'
import { LRUCache } from 'lru-cache'
import { ObjectId } from 'mongodb'
import type { Page, PageQuery } from '../../../schemas/primitives.js'
import { pageById } from '../../platform/mongo/page-by-id.js'
import { defineService } from '../../platform/service.js'
import { accountCollections, type UserRecord } from './repository.js'

declare module 'fastify' {
  interface FastifyInstance {
    people: ReturnType<typeof createPeople>
  }
}

/** Another instance shows a new name within this time. */
const KEPT_MS = 2000
const ONLY_ID = { projection: { _id: 1 } }

function createPeople(app: FastifyInstance) {
  const { users, keys } = accountCollections(app.database.db)
  const names = new LRUCache<string, { userName?: string }>({
    max: 10_000,
    ttl: KEPT_MS,
    noDeleteOnStaleGet: true,
    ignoreFetchAbort: true,
    async fetchMethod(id) {
      const _id = new ObjectId(id)
      const user = await users.findOne({ _id }, { projection: { userName: 1 } })
      return user ?? { userName: (await keys.findOne({ _id }, { projection: { name: 1 } }))?.name }
    },
  })
  return {
    withId: (_id: ObjectId): Promise<UserRecord | null> => users.findOne({ _id }),

    exists: async (_id: ObjectId): Promise<boolean> => (await users.findOne({ _id }, ONLY_ID)) !== null,

    idsAmong: (ids: ObjectId[]): Promise<ObjectId[]> => users.distinct('_id', { _id: { $in: ids } }),

    hasAnyOf: async (ids: ObjectId[], state: { disabled?: boolean } = {}): Promise<boolean> =>
      (await users.findOne({ _id: { $in: ids }, ...state }, ONLY_ID)) !== null,

    /** The oldest first. */
    pageOf: <Item>(
      ids: ObjectId[],
      query: PageQuery,
      show: (user: UserRecord) => Item,
    ): Promise<Page<Item>> => pageById(users, { $and: [{ _id: { $in: ids } }] }, query, show),

    /** Loads a user's or a service key's name, for showing beside what they made. */
    fetch: (id: ObjectId | null) =>
      id && !names.has(id.toHexString()) ? names.fetch(id.toHexString()) : undefined,
    forget: (id: ObjectId) => names.delete(id.toHexString()),

    /** After `fetch`. A deleted user or a revoked key is `null`. */
    known(id: ObjectId | null): { id: string; userName: string } | null {
      const userName = id && names.get(id.toHexString(), { allowStale: true })?.userName
      return id && typeof userName === 'string' ? { id: id.toHexString(), userName } : null
    },
  }
}

export default defineService('people', ['database'], createPeople)
