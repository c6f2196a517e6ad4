// Finds the links that a file manages.
import type { FastifyInstance } from 'fastify'
import type { ObjectId } from 'mongodb'
import { trashCutoff } from './conflicts.js'
import type { LinkRecord, StoredLink } from './record.js'
import { atKeys, linkCollection, NOT_IN_TRASH, trashCollection } from './repository.js'

export type ManagedLink = Pick<LinkRecord, '_id' | 'code' | 'domain' | 'blocked'>

export interface Wanted {
  keys: string[]
  externalIds: string[]
}

export function createManaged(app: FastifyInstance) {
  const inUse = linkCollection(app.database.db)
  const trash = trashCollection(app.database.db)
  return {
    /** In the trash the file's own, or with no name any file's, the oldest first, and then any of the workspace's in use, that have one of these names. */
    async *candidates(
      owner: ObjectId,
      name: string | undefined,
      { keys, externalIds }: Wanted,
    ): AsyncGenerator<StoredLink> {
      const batchSize = 200
      yield* trash.find(
        {
          'trash.link.owner': owner,
          'trash.at': { $gt: trashCutoff(app) },
          'trash.link.managedBy': name ?? { $exists: true },
          $or: [...atKeys(keys).$or, { 'trash.link.externalId': { $in: externalIds } }],
        },
        { sort: { 'trash.at': 1 }, batchSize },
      )
      // The workspace is hidden from the planner, which would otherwise read all of its links.
      yield* inUse.find(
        { ...atKeys(keys), ...NOT_IN_TRASH, $nor: [{ owner: { $ne: owner } }] },
        { batchSize },
      )
      yield* inUse.find(
        { owner, externalId: { $in: externalIds, $exists: true } },
        { hint: { owner: 1, externalId: 1 }, batchSize },
      )
    },

    each: (owner: ObjectId, managedBy: string) =>
      inUse
        .find({ managedBy, owner }, { hint: { managedBy: 1, owner: 1 } })
        .project<ManagedLink>({ code: 1, domain: 1, blocked: 1 }),

    among: (owner: ObjectId, managedBy: string, ids: ObjectId[]): Promise<LinkRecord[]> =>
      inUse.find({ _id: { $in: ids }, owner, managedBy }, { hint: { _id: 1 } }).toArray(),
  }
}
