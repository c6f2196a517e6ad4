// Reads the links that have a tag. A link in the trash has none.
import { type Db, ObjectId } from 'mongodb'
import type { View } from '../access/index.js'
import type { LinkRecord } from './record.js'
import { BY_TAG, linkCollection } from './repository.js'

export function createTagged(db: Db) {
  const links = linkCollection(db)
  return {
    /** `tag` is the name as it is stored. */
    async idsWithTag(view: View, tag: string): Promise<string[]> {
      // From the index alone, and in a few long lists: a document for each link would cost ten times as much.
      const stages = [
        { $match: { tags: tag, ...view } },
        { $project: { id: { $toString: '$_id' } } },
        { $group: { _id: { $substrBytes: ['$id', 23, 1] }, ids: { $push: '$id' } } },
        { $sort: { _id: 1 } },
      ]
      const lists = await links.aggregate<{ ids: string[] }>(stages, { hint: BY_TAG }).toArray()
      return lists.flatMap(({ ids }) => ids)
    },

    /** Those of these links that are in view and have a tag. */
    eachTagged: (view: View, ids: string[]): AsyncIterable<Pick<LinkRecord, '_id' | 'tags'>> =>
      links.find(
        { _id: { $in: ids.map((id) => new ObjectId(id)) }, ...view, tags: { $exists: true } },
        { projection: { tags: 1 }, hint: { _id: 1 }, batchSize: ids.length + 1 },
      ),

    hasMoreWithTag: async (view: View, tag: string, count: number): Promise<boolean> =>
      (await links.countDocuments({ tags: tag, ...view }, { hint: BY_TAG, limit: count + 1 })) > count,

    /** The workspaces that the links in use were moved out of, and which hold their earlier visits. */
    formerWorkspacesOf(view: View): Promise<string[]> {
      // Not `distinct`, which takes no hint in MongoDB 7.0.
      const stages = [
        { $match: { ...view, movedFrom: { $exists: true } } },
        { $unwind: '$movedFrom' },
        { $group: { _id: '$movedFrom' } },
      ]
      return links
        .aggregate<{ _id: string }>(stages, { hint: { owner: 1, movedFrom: 1 } })
        .map(({ _id }) => _id)
        .toArray()
    },
  }
}
