import type { VisitTable } from '../fold/visit-table.js'

/** One thing that a fold adds its visits to. A fold may be done twice, so each write must be harmless then. */
export type Projection = (table: VisitTable, fold: number) => Promise<unknown>

declare module '../../../platform/events.js' {
  interface Events {
    /** A fold is being done, perhaps for the second time. It is not finished until the listeners are. */
    'visits.folding': { table: VisitTable; fold: number }
    /** A link's own visits are being erased. */
    'visits.erased': string
  }
}
