// What can be asked about visits. Blocks are read in worker threads, unless there are only a few small ones.
import type { FastifyInstance } from 'fastify'
import { HOUR_MS } from '../../../platform/durations.js'
import type { CollectionSpec } from '../../../platform/mongo/collections.js'
import { giveWay } from '../../../platform/slices.js'
import { QUARTER_MS } from '../capture/batch.js'
import { blockCollection, blocksOf, dayCollection } from '../store/blocks.js'
import { createReaders, type InputOf, type ReaderName } from './readers.js'
import { createRollUpPlan } from './roll-up-plan.js'
import { rollupCollection } from './rollup-store.js'
import type { Selection } from './selection.js'
import { LAST_TIME, type Place, type SingleVisit, type VisitFilter } from './singles.js'
import type { Answer, Question } from './sums.js'
import { addTo, type Counts } from './tally.js'
import { createThreads } from './threads.js'

export const rollupCollections: CollectionSpec[] = [
  { name: 'visit_rollups', backup: 'skip' },
  { name: 'visit_rollup_progress', backup: 'skip' },
]

/** Reading this much takes a few milliseconds, so a quiet service never needs a thread and its memory. */
const FEW_BLOCKS = 32
const FEW_BYTES = 2 ** 16
const FIRST_LOT = 100
const MAX_LOT = 20_000
const CHARACTERS_IN_A_LOT = 8 * 2 ** 20

export function createQueries(app: FastifyInstance, keptSince: () => number) {
  const { db } = app.database
  const here = createReaders(db)
  const inThread = createThreads(app)

  async function hasFewBlocks({ from = 0, to = LAST_TIME, ...selection }: VisitFilter): Promise<boolean> {
    const { filter, hint } = blocksOf(selection)
    const hour = { $gte: Math.floor(from / HOUR_MS), $lte: Math.floor(to / HOUR_MS) }
    const sizes = await blockCollection(db)
      .find({ ...filter, hour }, { hint, limit: FEW_BLOCKS + 1 })
      .project<{ bytes: number }>({ _id: 0, bytes: { $bsonSize: '$$ROOT' } })
      .toArray()
    return sizes.length <= FEW_BLOCKS && sizes.reduce((sum, { bytes }) => sum + bytes, 0) <= FEW_BYTES
  }

  async function read<Name extends ReaderName>(name: Name, input: InputOf<Name>, extent: VisitFilter) {
    return (await hasFewBlocks(extent)) ? here[name](input) : inThread(name, input)
  }

  /** Blocks keep their single visits until the job that expires them comes by. */
  const withinRetention = (filter: VisitFilter) => ({
    ...filter,
    from: Math.max(filter.from ?? 0, keptSince()),
  })

  function gather(asked: VisitFilter, limit: number, maxCharacters: number, after?: Place) {
    const filter = withinRetention(asked)
    return read('gather', { filter, limit, maxCharacters, after }, filter)
  }

  async function* visitsIn(texts: string[]): AsyncGenerator<SingleVisit[]> {
    for (const text of texts) {
      await giveWay()
      yield JSON.parse(text) as SingleVisit[]
    }
  }

  const sum = (question: Question): Promise<Answer> =>
    read('sum', question, {
      ...question.selection,
      from: question.first * QUARTER_MS,
      to: question.end * QUARTER_MS - 1,
    })

  return {
    sum,

    async newest(filter: VisitFilter, limit: number, after?: Place): Promise<SingleVisit[]> {
      const { texts } = await gather(filter, limit, Infinity, after)
      const visits: SingleVisit[] = []
      for await (const lot of visitsIn(texts)) visits.push(...lot)
      return visits
    },

    /** Newest first. The reads grow, since most readers want only the first few. */
    async *singles(filter: VisitFilter, after?: Place): AsyncGenerator<SingleVisit[]> {
      for (let limit = FIRST_LOT; ; limit = Math.min(limit * 10, MAX_LOT)) {
        const { texts, last } = await gather(filter, limit, CHARACTERS_IN_A_LOT, after)
        yield* visitsIn(texts)
        if (!last) return
        after = last
      }
    },

    countSingles(asked: Omit<VisitFilter, 'where'>): Promise<number> {
      const filter = withinRetention(asked)
      return read('count', filter, filter)
    },

    /** How many people each of its rules' choices has sent on since a time. */
    async countChoices(link: string, since: number, isPublic?: boolean): Promise<Counts> {
      const selection: Selection = { links: [link], bots: 'exclude', isPublic }
      const first = Math.floor(since / QUARTER_MS)
      const end = Math.floor(Math.max(since, Date.now()) / QUARTER_MS) + 1
      // Sums know only whole quarters of an hour.
      const before = { ...selection, from: first * QUARTER_MS, to: since - 1 }
      const [{ facets }, early] = await Promise.all([
        sum({ selection, first, end, names: 1, links: 0 }),
        read('countChoices', before, before),
      ])
      for (const [choice, visits] of early) addTo(facets.choice, choice, -visits)
      return facets.choice
    },

    rollUp: createRollUpPlan(db, inThread),

    /** Makes every rollup of these days out of date. */
    outdate: (days: number[]) =>
      dayCollection(db).updateMany({ _id: { $in: days } }, { $inc: { resets: 1 } }),
    eraseRollupsOf: (link: string) => rollupCollection(db).deleteMany({ link }),
  }
}
