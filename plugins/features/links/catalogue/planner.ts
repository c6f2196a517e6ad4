// Chooses how to read a branch. A rare word is looked up in its index. For a common one, it is quicker to read the
// list in its order and keep what fits. The database cannot tell which it is, so this counts a little first.
import type { Collection, Document } from 'mongodb'
import { withinTime } from '../../../platform/mongo/time-limit.js'
import { collect } from '../../../platform/slices.js'
import type { LinkRecord } from '../record.js'
import { BY_TAG } from '../repository.js'
import { type Listed, stubsStages } from './pages.js'
import { type Branch, checkOf, filterOf, type Lead } from './selection.js'

/** For a filter that reads link after link. */
export const SCAN_SECONDS = 2
const INDEXED_SECONDS = 15
/** A lead with fewer links than the first is rare. Up to the second, its links are still worth counting. */
const RARE = 1000
const COUNTABLE = 10_000
const WALK = 3000
/** How many of the newest links show which of several common leads is the least so. */
const SAMPLE = 1000

export interface Reading {
  filter: Document
  hint?: Document
}

/** The links to read in the list's order: only those that can be in the state asked for, where an index has them. */
function walking({ plain, leads }: Branch, listIndex: Document | undefined): Reading {
  const field = leads.find(({ listedBy }) => listedBy)?.listedBy
  return field && listIndex?.owner && listIndex.createdAt
    ? { filter: { ...plain, [field]: { $exists: true } }, hint: { ...listIndex, [field]: 1 } }
    : { filter: plain, hint: listIndex }
}

const leadsOf = ({ plain, leads }: Branch): Lead[] =>
  plain.tags ? [...leads, { filter: { tags: plain.tags as unknown }, index: BY_TAG }] : leads

export function createPlanner(links: Collection<LinkRecord>) {
  /** The lead that has the fewest links, if that is under the limit. */
  async function rarest(branch: Branch, limit: number): Promise<Lead | undefined> {
    let best: Lead | undefined
    for (const lead of leadsOf(branch)) {
      const count = await links.countDocuments(
        { owner: branch.plain.owner as never, ...lead.filter },
        { hint: lead.index, limit },
      )
      if (count < limit) {
        best = lead
        limit = count
      }
      if (limit <= 10) break
    }
    return best
  }

  async function rarestInSample(branch: Branch): Promise<Lead | undefined> {
    const leads = leadsOf(branch)
    const counting = leads.map((lead, index) => [
      `lead${index}`,
      [{ $match: checkOf(lead) }, { $count: 'links' }],
    ])
    const stages = [
      { $match: { owner: branch.plain.owner as unknown } },
      { $sort: { owner: -1, createdAt: -1 } },
      { $limit: SAMPLE },
      { $unset: ['rules', 'outbox'] },
      { $facet: Object.fromEntries(counting) as Document },
    ]
    const found = await links
      .aggregate<Record<string, { links: number }[]>>(stages, { hint: { owner: 1, createdAt: 1, _id: 1 } })
      .next()
    const counts = leads.map((_, index) => found?.[`lead${index}`]?.[0]?.links ?? 0)
    return leads[counts.indexOf(Math.min(...counts))]
  }

  /** The other leads are hidden from the database, which would try their words in the same index. */
  const through = (branch: Branch, lead: Lead): Reading => ({
    filter: {
      $and: [
        branch.plain,
        lead.filter,
        ...branch.checks,
        ...branch.leads.flatMap((other) => (other === lead ? [] : { $nor: [{ $nor: [checkOf(other)] }] })),
      ],
    },
    hint: lead.index,
  })

  /** For reading all of a branch, in no order. */
  async function reading(branch: Branch, limits = [RARE, COUNTABLE]): Promise<Reading> {
    const [first] = branch.leads
    if (!first) return { filter: filterOf(branch), hint: branch.plain.tags ? BY_TAG : undefined }
    if (leadsOf(branch).length === 1) return through(branch, first)
    for (const limit of limits) {
      const lead = await rarest(branch, limit)
      if (lead) return through(branch, lead)
    }
    return through(branch, (await rarestInSample(branch)) ?? first)
  }

  /** The first `limit` links of a branch in this order. `listIndex` has that order, if any index is to be named. */
  async function first(
    branch: Branch,
    sort: Document,
    limit: number,
    listIndex: Document | undefined,
    blame: string,
  ): Promise<Listed[]> {
    const read = (seconds: number, stages: Document[], hint?: Document) =>
      withinTime(seconds, blame, (time) =>
        collect(
          links.aggregate<Listed>([...stages, { $limit: limit }, ...stubsStages(limit)], {
            hint,
            batchSize: limit + 1,
            ...time,
          }),
        ),
      )
    const sorted = ({ filter, hint }: Reading, seconds = INDEXED_SECONDS) =>
      read(seconds, [{ $match: filter }, { $sort: sort }], hint)
    if (branch.leads.length === 0)
      return sorted(
        { filter: filterOf(branch), hint: listIndex },
        blame === 'q' || blame === 'sort' || blame === 'search' ? SCAN_SECONDS : INDEXED_SECONDS,
      )

    const rare = await rarest(branch, RARE)
    if (rare) return sorted(through(branch, rare))
    const walk = walking(branch, listIndex)
    const start = await read(
      INDEXED_SECONDS,
      [
        { $match: walk.filter },
        { $sort: sort },
        { $limit: Math.max(WALK, 3 * limit) },
        { $match: { $and: [...branch.checks, ...branch.leads.map(checkOf)] } },
      ],
      walk.hint,
    )
    return start.length === limit ? start : sorted(await reading(branch, [COUNTABLE]))
  }

  async function count(branches: Branch[]): Promise<number> {
    let total = 0
    for (const branch of branches) {
      const { filter, hint } = await reading(branch)
      total += await withinTime(INDEXED_SECONDS, 'count', (time) =>
        links.countDocuments(filter, { hint, ...time }),
      )
    }
    return total
  }

  return { reading, first, count }
}
