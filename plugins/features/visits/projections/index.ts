import type { FoldId } from '../fold/position.js'
import type { VisitTable } from '../fold/visit-table.js'

/**
 * One thing that a fold adds its visits to. Either step may be done twice, also at the same time, so each write must be
 * harmless then. Folds of other lanes run beside it, and may write the same documents.
 */
export interface Projection {
  add(table: VisitTable, fold: FoldId): Promise<unknown>
  /** Takes out as much as `add` got in. No later fold of the lane has run, and none will have the next number. */
  undo(table: VisitTable, fold: FoldId): Promise<unknown>
}

/** Fails only once all have ended, since none may still be writing when the fold is tried again. */
async function allOf(runs: Promise<unknown>[]): Promise<void> {
  await Promise.allSettled(runs)
  await Promise.all(runs)
}

export const together = (projections: Projection[]): Projection => ({
  add: (table, fold) => allOf(projections.map((projection) => projection.add(table, fold))),
  undo: (table, fold) => allOf(projections.map((projection) => projection.undo(table, fold))),
})
