import { type Static, Type } from '@sinclair/typebox'
import { Host } from './domains.js'
import { LinkFilter } from './links.js'
import { OneOf } from './primitives.js'

const Column = (description: string) =>
  Type.Optional(
    Type.String({ maxLength: 200, description: `${description}: its heading, or its number from 1` }),
  )

export const ImportOptions = Type.Object({
  dryRun: Type.Optional(Type.Boolean()),
  onConflict: Type.Optional(OneOf(['skip', 'overwrite'])),
  dateOrder: Type.Optional(OneOf(['dmy', 'mdy'])),
  domain: Type.Optional(Host),
  delimiter: Type.Optional(OneOf(['comma', 'semicolon', 'tab', 'none'])),
  urlColumn: Column('The column of destinations'),
  codeColumn: Column("The column of codes or short URLs, or 'none'"),
})
export type ImportOptions = Static<typeof ImportOptions>

export const ImportReport = Type.Object({
  created: Type.Integer(),
  updated: Type.Integer(),
  skipped: Type.Integer(),
  failed: Type.Integer(),
  errors: Type.Array(Type.Object({ row: Type.Integer(), code: Type.String(), message: Type.String() })),
  ignoredColumns: Type.Array(Type.String()),
})
export type ImportReport = Static<typeof ImportReport>

/** A line of an import's reply when progress is asked for. The last one has `report` or `error`. */
export interface ImportProgress {
  done?: number
  rows?: number
  report?: ImportReport
  error?: { code: string; message: string }
}

export const ExportQuery = Type.Object({
  ...LinkFilter.properties,
  format: Type.Optional(OneOf(['csv', 'ndjson'])),
})
export type ExportQuery = Static<typeof ExportQuery>
