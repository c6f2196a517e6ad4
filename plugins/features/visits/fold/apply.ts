import { setImmediate as yieldToRequests } from 'node:timers/promises'
import { NOBODY, readSubject } from '../capture/batch.js'
import { botsIn, Tally } from './tally.js'
import type { Slice, VisitTable } from './visit-table.js'

export type Visited = ReturnType<typeof readSubject>

/** One fold's work on one thing that is kept about visits. A fold may be done twice, so each write must be harmless then. */
export interface Projecting {
  /** Takes some of one link's visits, or of the misses. `part` counts them from 0. */
  addSlice?(link: Visited, slice: Slice, bots: number[], part: number): void
  /** Takes the sums of one link's visits while it was in one workspace. */
  addOwned?(link: Visited, tally: Tally): void
  /** Takes the sums of one link, after its slices. */
  addLink?(link: Visited, tally: Tally): void
  /** Stores what it has taken so far. */
  write?(): Promise<unknown>
  /** After the last write. */
  finish?(): Promise<unknown>
}

export type Projection = (fold: number) => Projecting | Promise<Projecting>

const LINKS_IN_A_LOT = 400
const SLICES_IN_A_LOT = 20
const SLICE_MS = 2

/** Feeds a fold's visits to each projection, in short slices between requests. */
export async function applyFold(table: VisitTable, fold: number, projections: Projection[]): Promise<void> {
  const runs = await Promise.all(projections.map(async (start) => start(fold)))
  let writing: Promise<unknown> = Promise.resolve()
  let [sliceEnd, links] = [0, 0]

  /** The database takes one lot of writes while the next is put together. */
  async function write(): Promise<void> {
    await writing
    writing = Promise.all(runs.map(async (run) => run.write?.()))
    // The failure is seen at the next await.
    writing.catch(() => undefined)
  }

  for await (const subjects of table.byLink()) {
    let whole: [Visited, Tally] | undefined
    let part = 0
    for (const { subject, slices } of subjects) {
      const link = readSubject(subject)
      const tally = link.linkId === NOBODY ? undefined : new Tally()
      for (const slice of slices) {
        const bots = botsIn(slice)
        for (const run of runs) run.addSlice?.(link, slice, bots, part)
        tally?.add(slice, bots)
        if (++part % SLICES_IN_A_LOT === 0) await write()
        if (performance.now() > sliceEnd) {
          await yieldToRequests()
          sliceEnd = performance.now() + SLICE_MS
        }
      }
      if (!tally) continue
      for (const run of runs) run.addOwned?.(link, tally)
      if (whole) whole[1].merge(tally)
      else whole = [link, tally]
    }
    if (whole) for (const run of runs) run.addLink?.(...whole)
    if ((links += part) < LINKS_IN_A_LOT) continue
    links = 0
    await write()
  }
  await write()
  await writing
  await Promise.all(runs.map(async (run) => run.finish?.()))
}
