// A rollup in the making: what was stored of it, and the blocks' rows that it lacks.
import { randomUUID } from 'node:crypto'
import { Binary } from 'mongodb'
import { QUARTER_MS } from '../capture/batch.js'
import { laterOf, type Position } from '../fold/position.js'
import { rowsUpTo } from '../store/block-folds.js'
import { type Block, type BlockRecord, columnOf, ERASED } from '../store/block.js'
import { ENTRY_WORDS, visitsAt } from './link-counts.js'
import type { NewRollup, RollupRecord, Shelf } from './rollup-store.js'
import { conditionsOf, rowsOf } from './selection.js'
import { addFlat, type FlatFacets, type FlatSums, flatten, type FlatTotals, linksIn, Tally } from './tally.js'
import type { Period, Topic } from './topic.js'

/** How many links a question reads of each day, unless the ranking cannot be told from those. */
const LEADERS = 1024
/** In visits read. */
const COST_OF_A_BLOCK = 200

const binaryOf = ({ buffer, byteOffset, byteLength }: ArrayBufferView) =>
  new Binary(new Uint8Array(buffer, byteOffset, byteLength))
/** A copy, since a typed array must be aligned. */
const bytesIn = (data: Binary) => new Uint8Array(data.value()).buffer

export const entriesIn = (data?: Binary): Uint32Array =>
  data ? new Uint32Array(bytesIn(data)) : new Uint32Array()

export const sumsIn = ({ totals, facets = '{}' }: RollupRecord): FlatSums => ({
  ...(JSON.parse(totals) as FlatTotals),
  facets: JSON.parse(facets) as FlatFacets,
})

export class Draft {
  readonly tally = new Tally()
  /** What it cost to read its blocks, in visits. */
  work = 0
  /** The folds that its stored rollup had. */
  readonly after?: Position
  readonly position: Position
  /** When the newest link in its blocks was made. Only a large tag needs it. */
  private newestSecond = 0

  constructor(
    readonly topic: Topic,
    readonly period: Period,
    upTo: Position,
    stored?: RollupRecord,
  ) {
    this.after = stored?.position
    this.position = laterOf(upTo, stored?.position)
    if (stored) this.addRollup(stored)
  }

  /** Takes a rollup of the period or of a part of it, with all its fields. */
  addRollup(rollup: RollupRecord): void {
    const { sums, distinct, links } = this.tally
    addFlat(sums, sumsIn(rollup))
    if (rollup.sample) {
      const { level, kept, quarters } = rollup.sample
      distinct.addSample({ level, kept: new Int32Array(bytesIn(kept)), quarters: quarters.value() })
    }
    if (!rollup.leaders) links.giveUp()
    links.addAll(entriesIn(rollup.leaders))
    links.addAll(entriesIn(rollup.others))
    this.newestSecond = Math.max(this.newestSecond, rollup.members?.second ?? 0)
  }

  /** Takes the rows of the folds that came after the given ones. */
  addBlock(record: BlockRecord, block: Block, after: Position | undefined): void {
    const start = after ? rowsUpTo(record, after) : 0
    const end = rowsUpTo(record, this.position)
    if (start >= end) return
    const { topic, period, tally } = this
    this.work += COST_OF_A_BLOCK + end - start
    if (topic.isLargeTag) this.noteNewestLink(block)
    const cannotBeFiltered = record.countsOnly && topic.isFiltered
    const conditions = cannotBeFiltered ? conditionsOf({ ...topic.selection, where: {} }) : topic.conditions
    const rows = rowsOf(block, conditions, period.first * QUARTER_MS, period.end * QUARTER_MS - 1, start, end)
    if (cannotBeFiltered) {
      tally.sums.unlisted += rows.length
      return
    }
    tally.addRows(block, rows)
    tally.addLinks(block, rows)
    if (!record.countsOnly) return
    const { cells, names } = columnOf(block, 'link')
    tally.sums.unlisted += rows.filter((row) => names[cells[row] ?? 0] === ERASED).length
  }

  toRollup(shelf: Shelf): NewRollup {
    const { topic, period, tally, newestSecond: second } = this
    const { facets, ...totals } = flatten(tally.finish())
    const { leaders, others } = tally.links.split(LEADERS)
    const { level, kept, quarters } = tally.distinct.sample()
    return {
      _id: topic.idOf(period),
      shelf,
      link: topic.link,
      position: this.position,
      resets: period.day.resets ?? 0,
      stamp: randomUUID(),
      members: topic.isLargeTag ? { second, fingerprint: topic.fingerprintUpTo(second) } : undefined,
      totals: JSON.stringify(totals),
      facets: JSON.stringify(facets),
      ...(!tally.links.hasOverflowed && { leaders: binaryOf(leaders), others: binaryOf(others) }),
      ceiling: others.length > 0 ? visitsAt(leaders, leaders.length - ENTRY_WORDS) : 0,
      sample: { level, kept: binaryOf(kept), quarters: binaryOf(quarters) },
    }
  }

  private noteNewestLink(block: Block): void {
    const entries = linksIn(block)
    for (let offset = 0; offset < entries.length; offset += ENTRY_WORDS)
      this.newestSecond = Math.max(this.newestSecond, entries[offset] ?? 0)
  }
}
