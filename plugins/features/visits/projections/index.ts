import type { VisitTable } from '../fold/visit-table.js'

/** One thing that a fold adds its visits to. A fold may be done twice, so each write must be harmless then. */
export type Projection = (table: VisitTable, fold: number) => Promise<unknown>
