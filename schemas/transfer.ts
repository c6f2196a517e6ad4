import { type Static, Type } from '@sinclair/typebox'
import { Selection } from './bulk.js'
import { Host } from './domains.js'
import { Link, LinkFilter } from './links.js'
import { type ErrorBody, Nullable, OneOf, Reasoned, Strict } from './primitives.js'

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
  columns: Type.Optional(
    Type.String({
      maxLength: 8000,
      description:
        'JSON that gives headings their fields, or null to leave one out: {"Ref":"code","Owner":null}',
    }),
  ),
  encoding: Type.Optional(
    Type.String({ maxLength: 40, description: 'A WHATWG label, such as windows-1251' }),
  ),
  timezone: Type.Optional(
    Type.String({ maxLength: 64, description: 'For dates without a zone; UTC unless given' }),
  ),
  unknownDomains: Type.Optional(
    OneOf(['default', 'add', 'refuse'], {
      description: 'For short URLs on a host that is not a domain here',
    }),
  ),
  problems: Type.Optional(
    Type.Boolean({ description: 'Lines of progress also carry the failed rows, as CSV' }),
  ),
})
export type ImportOptions = Static<typeof ImportOptions>

const FileFormat = OneOf(['csv', 'mysql', 'list', 'xlsx', 'json', 'ndjson'])
export type FileFormat = Static<typeof FileFormat>

const Note = { code: Type.String(), message: Type.String(), ...Reasoned }

export const ImportReport = Type.Object({
  created: Type.Integer(),
  updated: Type.Integer(),
  skipped: Type.Integer(),
  failed: Type.Integer(),
  errors: Type.Array(Type.Object({ row: Type.Integer(), ...Note })),
  ignoredColumns: Type.Array(Type.String()),
  format: FileFormat,
  encoding: Type.String(),
  columns: Type.Array(
    Type.Object({
      heading: Type.String(),
      field: Nullable(Type.String()),
      readAs: Type.Optional(
        Type.String({ description: 'Its name in the option `columns`, where that says more than `field`' }),
      ),
    }),
  ),
  sample: Type.Array(Link, { description: 'The first five links, as they are or would be stored' }),
  warnings: Type.Array(Type.Object({ row: Type.Optional(Type.Integer()), ...Note })),
  warned: Type.Integer({ description: 'How many warnings there are; the first 1,000 are listed' }),
})
export type ImportReport = Static<typeof ImportReport>

/** A line of an import's reply when progress is asked for. The last one has `report` or `error`. */
export interface ImportProgress {
  done?: number
  rows?: number
  /** The next part of a CSV of the failed rows. */
  problems?: string
  report?: ImportReport
  error?: ErrorBody
}

export const ExportQuery = Type.Object({
  ...LinkFilter.properties,
  only: Type.Optional(
    Type.Array(Type.String(), {
      maxItems: 1000,
      description: 'Just these links, each as `domain/code`, or `/code` on the default domain',
    }),
  ),
  format: Type.Optional(OneOf(['csv', 'ndjson', 'yaml'])),
})
export type ExportQuery = Static<typeof ExportQuery>

export const ExportFormat = Strict({ format: ExportQuery.properties.format })
export const ExportSelection = Strict({ ...Selection.properties, ...ExportFormat.properties })
export type ExportSelection = Static<typeof ExportSelection>
