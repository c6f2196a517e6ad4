// Sums the totals of many links. The database sums their copies quickly, but those may lag. A scan joins each link
// with its count, and so holds every fold.
import type { FastifyInstance } from 'fastify'
import type { Document } from 'mongodb'
import type { Tag } from '../../../schemas/links.js'
import { collect } from '../../platform/slices.js'
import type { View } from '../access/index.js'
import type { LinkRecord, Totals } from './record.js'
import { BY_TAG, linkCollection } from './repository.js'
import { totalsOf } from './totals.js'

export type Sum = Pick<Tag, 'links' | 'visits' | 'bots'>

const LOT = 2000
const SUM_OF_COPIES = { links: { $sum: 1 }, visits: { $sum: '$total' }, bots: { $sum: '$bots' } }

const noSum = (): Sum => ({ links: 0, visits: 0, bots: 0 })
const withTags = (view: View, names: string[]) => ({ tags: { $in: names, $exists: true }, ...view })

function addTo(sum: Sum, { total, bots }: Totals): void {
  sum.links++
  sum.visits += total
  sum.bots += bots
}

export function createSums({ database, visits }: FastifyInstance) {
  const links = linkCollection(database.db)

  async function* scan(
    filter: Document,
    hint?: Document,
  ): AsyncGenerator<{ tags: string[]; totals: Totals }[]> {
    const readCounts = visits.counts.reader()
    const options = { projection: { imported: 1, tags: 1 }, batchSize: LOT, hint }
    const cursor = links.find<Pick<LinkRecord, '_id' | 'imported' | 'tags'>>(filter, options)
    try {
      while (await cursor.hasNext()) {
        const lot = cursor.readBufferedDocuments()
        const ids = lot.map(({ _id }) => _id.toHexString())
        const counts = await readCounts(ids)
        yield lot.map((link, index) => ({
          tags: link.tags ?? [],
          totals: totalsOf(link, counts.get(ids[index] ?? '')),
        }))
      }
    } finally {
      await cursor.close()
    }
  }

  return {
    async ofCopies(filter: Document): Promise<Sum> {
      const stages = [{ $match: filter }, { $group: { _id: null, ...SUM_OF_COPIES } }, { $unset: '_id' }]
      return (await links.aggregate<Sum>(stages).next()) ?? noSum()
    },

    async byScan(filter: Document): Promise<Sum> {
      const sum = noSum()
      for await (const lot of scan(filter)) for (const { totals } of lot) addTo(sum, totals)
      return sum
    },

    /** The name of every tag that one of these links has. */
    tagNames(view: View): Promise<string[]> {
      const stages = [
        { $match: { tags: { $exists: true }, ...view } },
        { $unwind: '$tags' },
        { $group: { _id: '$tags' } },
      ]
      return collect(links.aggregate<{ _id: string }>(stages, { batchSize: LOT }).map(({ _id }) => _id))
    },

    /** A tag that no link has is left out. */
    async tagsOfCopies(view: View, names: string[]): Promise<Map<string, Sum>> {
      const stages = [
        { $match: withTags(view, names) },
        { $unwind: '$tags' },
        { $match: { tags: { $in: names } } },
        { $group: { _id: '$tags', ...SUM_OF_COPIES } },
      ]
      const rows = await collect(
        links.aggregate<Sum & { _id: string }>(stages, { hint: BY_TAG, batchSize: LOT }),
      )
      return new Map(rows.map(({ _id, ...sum }) => [_id, sum]))
    },

    /** Nothing if it cannot be done by the deadline. */
    async tagsByScan(view: View, names: string[], deadline: number): Promise<Map<string, Sum> | undefined> {
      const sums = new Map(names.map((name) => [name, noSum()]))
      for await (const lot of scan(withTags(view, names), BY_TAG)) {
        if (performance.now() > deadline) return undefined
        for (const { tags, totals } of lot) {
          for (const tag of tags) {
            const sum = sums.get(tag)
            if (sum) addTo(sum, totals)
          }
        }
      }
      return sums
    },
  }
}

export type Sums = ReturnType<typeof createSums>
