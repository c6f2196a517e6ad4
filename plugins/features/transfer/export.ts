import { stringify } from 'csv-stringify/sync'
import { FIELD_NAMES, type FieldName } from '../../../schemas/link-fields.js'
import type { Link } from '../../../schemas/links.js'
import type { LinkRecord, OwnAddress } from '../links/record.js'
import { entryOf } from './links-file.js'

export const EXPORT_FORMAT = 1

const FORMULA = /^(?:\s*[=+\-@＝＋－＠]|['\t\r\n])/

/** A leading apostrophe keeps a spreadsheet from running a cell. One that was there already is doubled. */
export const guarded = (text: string): string => (FORMULA.test(text) ? `'${text}` : text)
export const unguarded = (text: string): string =>
  text.startsWith("'") && FORMULA.test(text.slice(1)) ? text.slice(1) : text

/** A readable code is exported like a chosen one, so that it can still be typed in either case. */
const isCaseBound = ({ generated, anyCase }: OwnAddress) => generated === true && !anyCase

const aliasesOf = ({ aliases = [] }: LinkRecord) =>
  aliases.map((alias) => ({
    code: alias.code,
    domain: alias.domain || null,
    ...(isCaseBound(alias) && { generated: true }),
  }))

type Cell = (link: Link, record: LinkRecord) => string | number | boolean | null

function cellOf(name: FieldName): Cell {
  if (name === 'tags')
    return ({ tags }) => (tags.some((tag) => /[,;|\n[]/.test(tag)) ? JSON.stringify(tags) : tags.join(', '))
  if (name === 'rules') return (_link, record) => record.rules ?? null
  return ({ [name]: value }) => (typeof value === 'object' ? value && JSON.stringify(value) : value)
}

/** The columns that are no field, by the field that they follow. */
const CELLS_AFTER: Partial<Record<FieldName, Record<string, Cell>>> = {
  tags: {
    visits: (link) => link.visits.total,
    bots: (link) => link.visits.bots,
    createdAt: (link) => link.createdAt,
    updatedAt: (link) => link.updatedAt,
  },
  fallbackUrl: { hasPassword: (link) => link.hasPassword },
  notes: {
    lastVisitAt: (link) => link.lastVisitAt,
    aliases: (_link, record) => (record.aliases ? JSON.stringify(aliasesOf(record)) : null),
    blockedReason: (link) => link.blockedReason,
  },
  rules: {
    generated: (_link, record) => isCaseBound(record),
    waypostFormat: () => EXPORT_FORMAT,
    blocked: (link) => link.blocked,
  },
}

const CELLS: Record<string, Cell> = {
  code: (link) => link.code,
  domain: (link) => link.domain,
  shortUrl: (link) => link.shortUrl,
}
for (const name of FIELD_NAMES) Object.assign(CELLS, { [name]: cellOf(name) }, CELLS_AFTER[name])

// Semicolons and tabs are quoted too, or a spreadsheet that parts cells by them could find a formula in the middle.
export const csvLine = (cells: string[]): string =>
  stringify([cells], { record_delimiter: 'windows', quoted_match: /[;\t\r\n]/ })

export const FORMATS = {
  csv: {
    type: 'text/csv; charset=utf-8',
    // The byte-order mark tells Excel that this is UTF-8.
    head: `\ufeff${csvLine(Object.keys(CELLS))}`,
    line: (link: Link, record: LinkRecord) =>
      csvLine(Object.values(CELLS).map((cell) => guarded(String(cell(link, record) ?? '')))),
  },
  yaml: { type: 'application/yaml; charset=utf-8', head: 'links:\n', line: entryOf },
  ndjson: {
    type: 'application/x-ndjson',
    head: '',
    // A workspace, a user, a file and a check mean nothing in another service.
    line: ({ workspace, createdBy, managedBy, health, blockCauses, ...link }: Link, record: LinkRecord) =>
      `${JSON.stringify({ waypostFormat: EXPORT_FORMAT, ...link, aliases: aliasesOf(record), passwordHash: record.passwordHash ?? null, generated: isCaseBound(record) })}\n`,
  },
}
