// Decides what this process folds next, and in which lane. A stored batch belongs to no lane: whoever wants to fold takes
// the first idle lane and claims batches for it. So one instance stays in one lane, several fold side by side, and a lane
// that is stuck keeps back only the batches that it has claimed.
import { setTimeout as sleep } from 'node:timers/promises'
import type { FastifyBaseLogger } from 'fastify'
import type { Db } from 'mongodb'
import pLimit from 'p-limit'
import { isOutage } from '../../../platform/mongo/driver-errors.js'
import type { Projection } from '../projections/index.js'
import { createBatches, fillingOneFold, isUnclaimed, MAX_FOLD_BYTES, type WaitingBatch } from './batches.js'
import { createLanes, type Lane } from './lane.js'
import { LANES } from './position.js'
import { isBackingUp } from './records.js'
import { createSetAside } from './set-aside.js'

/** Summing rarely makes it cheap. Readers do not wait for this: they fold what is there. */
const FOLD_AFTER_MS = 30_000
const FOLD_AFTER_BYTES = MAX_FOLD_BYTES * 0.75
const LOOK_AGAIN_MS = 25
/** Far longer than the largest fold takes. */
const STUCK_AFTER_MS = 120_000

const hasWorkLeft = ({ _id, batches }: Lane, waiting: WaitingBatch[]) =>
  batches.length > 0 || waiting.some(({ lane }) => lane === _id)

const sumOf = (waiting: WaitingBatch[], field: 'bytes' | 'visits') =>
  waiting.reduce((sum, batch) => sum + batch[field], 0)

function isWorthAFold(unclaimed: WaitingBatch[]): boolean {
  const oldest = unclaimed[0]?._id.getTimestamp().getTime() ?? Infinity
  return Date.now() - oldest >= FOLD_AFTER_MS || sumOf(unclaimed, 'bytes') >= FOLD_AFTER_BYTES
}

export function createLedger(db: Db, projection: Projection, log: FastifyBaseLogger) {
  const batches = createBatches(db)
  const lanes = createLanes(db, projection, log)
  /** One fold at a time, since each holds its visits in memory. */
  const inTurn = pLimit(1)
  /** For each lane with work left: the fold that it stands at, since when, and why this process could not move it. */
  const unfinished = new Map<number, { number: number; since: number; error?: Error }>()
  const folds: Record<string, number> = {}

  function watch(all: Lane[], waiting: WaitingBatch[]): void {
    for (const lane of all) {
      if (!hasWorkLeft(lane, waiting)) unfinished.delete(lane._id)
      else if (unfinished.get(lane._id)?.number !== lane.number)
        unfinished.set(lane._id, { number: lane.number, since: performance.now() })
    }
  }

  /** What goes wrong in one lane is noted, and the others go on. */
  async function attempt({ _id, number }: Lane, step: () => Promise<boolean>): Promise<boolean> {
    try {
      const hasMoved = await step()
      if (hasMoved) {
        unfinished.delete(_id)
        folds[_id] = (folds[_id] ?? 0) + 1
      }
      return hasMoved
    } catch (error) {
      if (isOutage(error) || !(error instanceof Error)) throw error
      const known = unfinished.get(_id)
      if (known?.error?.message !== error.message)
        log.error({ lane: _id, reason: error.message }, 'A lane of folds is stuck; the others go on')
      unfinished.set(_id, { number, since: performance.now(), ...known, error })
      return false
    }
  }

  /** One step in each free lane that has work left, and one fold of new batches if they are wanted. Whether anything moved. */
  async function takeTurn(areWanted: (unclaimed: WaitingBatch[]) => boolean): Promise<boolean> {
    const all = await lanes.read()
    if (all.length === 0) throw new Error('The lanes of folds are missing from the database')
    const waiting = await batches.waiting()
    watch(all, waiting)
    const free = all.filter(({ isFree }) => isFree)
    let hasMoved = false
    for (const lane of free.filter((lane) => hasWorkLeft(lane, waiting)))
      if (await attempt(lane, () => lanes.advance(lane))) hasMoved = true
    const unclaimed = waiting.filter(isUnclaimed)
    const idle = free.find((lane) => !hasWorkLeft(lane, waiting))
    if (!idle || !areWanted(unclaimed)) return hasMoved
    const hasFolded = await attempt(idle, () => lanes.claimAndFold(idle, fillingOneFold(unclaimed)))
    return hasMoved || hasFolded
  }

  /** Why these batches cannot be folded, if only lanes that are stuck could do it. */
  function obstacleTo(due: WaitingBatch[]): Error | undefined {
    const errorOf = ({ lane }: WaitingBatch) => {
      if (typeof lane === 'number') return unfinished.get(lane)?.error
      const errors = [...unfinished.values()].flatMap(({ error }) => error ?? [])
      return errors.length >= LANES ? errors[0] : undefined
    }
    const errors = due.map(errorOf)
    return errors.every(Boolean) ? errors[0] : undefined
  }

  const countStuckLanes = (): number =>
    [...unfinished.values()].filter(({ error, since }) => error ?? performance.now() - since > STUCK_AFTER_MS)
      .length

  return {
    store: batches.store,
    hasWaiting: batches.hasWaiting,
    visitsIn: batches.visitsIn,
    setAside: createSetAside(db),
    isBackingUp: () => isBackingUp(db),
    /** By lane, the folds that this process has done or tried. */
    folds,
    countStuckLanes,
    isStuck: (): boolean => countStuckLanes() > 0,

    /** Folds what is old or large enough, and what an instance has left. It waits for no other instance. */
    async foldDue(signal: AbortSignal): Promise<void> {
      while (!signal.aborted && (await inTurn(takeTurn, isWorthAFold)));
    },

    /** Resolves once every batch that is stored by now is folded or set aside, by whichever instance. */
    async foldAll(): Promise<void> {
      let due = await batches.waiting()
      const dueIds = new Set(due.map(({ _id }) => _id.toHexString()))
      const isDue = ({ _id }: WaitingBatch) => dueIds.has(_id.toHexString())
      while (due.length > 0) {
        const hasMoved = await inTurn(takeTurn, (unclaimed) => unclaimed.some(isDue))
        due = (await batches.waiting()).filter(isDue)
        if (hasMoved || due.length === 0) continue
        const obstacle = obstacleTo(due)
        if (obstacle) throw obstacle
        await sleep(LOOK_AGAIN_MS)
      }
    },

    /** The visits that wait for a fold, and for how long the oldest have. */
    async measureBacklog(): Promise<{ visits: number; lagMs: number }> {
      const waiting = await batches.waiting()
      const oldest = waiting[0]?._id.getTimestamp().getTime() ?? Infinity
      return { visits: sumOf(waiting, 'visits'), lagMs: Math.max(0, Date.now() - oldest) }
    },
  }
}
