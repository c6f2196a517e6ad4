import { setImmediate as yieldToRequests } from 'node:timers/promises'
import { NOBODY, readSubject } from '../capture/batch.js'
import type { createMisses, MissCounts } from '../projections/misses.js'
import { type createPacks, type Pack, packOf } from '../projections/packs.js'
import {
  type createRollups,
  linkScope,
  ownerScope,
  additionsOf,
  type Addition,
  SERVICE_SCOPE,
} from '../projections/rollups.js'
import { botsIn, Tally } from './tally.js'
import { CELLS, type Slice, type VisitTable } from './visit-table.js'

export interface LinkTotal {
  linkId: string
  key: string
  total: number
  bots: number
}

export interface Stores {
  rollups: ReturnType<typeof createRollups>
  packs: ReturnType<typeof createPacks>
  misses: ReturnType<typeof createMisses>
  /** Must do nothing for a link that already has this fold. */
  addTotals(totals: LinkTotal[], fold: number): Promise<void>
}

const WRITE_AT = 400
const SLICE_MS = 2

function countMisses({ times, cells, texts }: Slice, missed: MissCounts): void {
  for (const [visit, lastAt] of times.entries()) {
    const { key, domain } = readSubject(texts[cells[visit * CELLS] ?? 0] ?? '')
    // A domain's root is listed among single visits, but is no path to rescue.
    if (key !== `${domain}/`) missed.set(key, { visits: (missed.get(key)?.visits ?? 0) + 1, lastAt })
  }
}

/** Adds a fold's visits to everything that is kept about them, in short slices between requests. */
export async function applyFold(table: VisitTable, fold: number, stores: Stores): Promise<void> {
  const groups = new Map<string, { scope: string; domain: string; tally: Tally }>()
  const missed: MissCounts = new Map()
  const pending = { rollups: [] as Addition[], packs: [] as Pack[], totals: [] as LinkTotal[] }
  let writing: Promise<unknown> = Promise.resolve()
  let sliceEnd = 0

  /** The database takes one lot of writes while the next is put together. */
  async function write(): Promise<void> {
    await writing
    const [rollups, packs, totals] = [
      pending.rollups.splice(0),
      pending.packs.splice(0),
      pending.totals.splice(0),
    ]
    writing = Promise.all([
      rollups.length > 0 && stores.rollups.write(rollups, fold),
      packs.length > 0 && stores.packs.write(packs),
      totals.length > 0 && stores.addTotals(totals, fold),
    ])
    // The failure is seen at the next await.
    writing.catch(() => undefined)
  }

  function groupTally(scope: string, domain: string): Tally {
    const group = groups.get(`${scope}:${domain}`) ?? { scope, domain, tally: new Tally() }
    groups.set(`${scope}:${domain}`, group)
    return group.tally
  }

  for await (const { subject, slices } of table.byLink()) {
    const link = readSubject(subject)
    const isMiss = link.linkId === NOBODY
    const tally = new Tally()
    let part = 0
    for (const slice of slices) {
      const bots = botsIn(slice)
      const pack = packOf(link, slice, bots, `${fold}.${part++}`)
      if (stores.packs.isKept(pack)) pending.packs.push(pack)
      if (isMiss) countMisses(slice, missed)
      else tally.add(slice, bots)
      if (pending.packs.length >= WRITE_AT || part % 20 === 0) await write()
      if (performance.now() > sliceEnd) {
        await yieldToRequests()
        sliceEnd = performance.now() + SLICE_MS
      }
    }
    if (isMiss) continue
    pending.rollups.push(...additionsOf(linkScope(link.linkId), '', tally, fold))
    pending.totals.push({ linkId: link.linkId, key: link.key, total: tally.total, bots: tally.bots })
    groupTally(ownerScope(link.ownerId), link.domain).merge(tally)
    if (pending.rollups.length >= WRITE_AT) await write()
  }

  for (const { domain, tally } of [...groups.values()]) groupTally(SERVICE_SCOPE, domain).merge(tally)
  for (const { scope, domain, tally } of groups.values()) {
    pending.rollups.push(...additionsOf(scope, domain, tally, fold))
    if (pending.rollups.length >= WRITE_AT) await write()
  }
  await write()
  await writing
  await Promise.all([stores.misses.add(missed, fold), stores.rollups.trim()])
}
