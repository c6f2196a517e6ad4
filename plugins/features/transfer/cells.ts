// The values in a row's cells, however they are spelt.
import { HttpError } from '../../platform/status-pages/errors.js'
import { urlIn } from './addresses.js'
import type { Layout } from './columns.js'
import { type DateStyle, parseDate } from './dates.js'
import { unguarded } from './export.js'
import { isContainer, jsonOf } from './files/json-values.js'
import type { Row } from './files/rows.js'

const YES =
  /^(true|t|yes|y|-?1(\.0+)?|x|on|b'1'|0x01|\p{Cc}|[✓✔☑✅]\p{M}?|checked|ja|wahr|oui|vrai|s[ií]|sim|verdadero|vero|waar|да|истина)$/iu
const NO =
  /^(false|f|no|n|0(\.0+)?|off|b'0'|0x00|[✗✘☐❌]|unchecked|nein|falsch|non|faux|não|nee|falso|onwaar|нет|ложь)$/iu
/** How people keep a spreadsheet from taking 007 for a number. */
const KEPT_AS_TEXT = /^(?:="(.*)"|'([\d.e+-]+))$/i
const NOTHING = /^(NULL|\\N)$/
/** With the zero dates of MySQL and Go. */
const NO_VALUE =
  /^(-|–|—|n\/?a|none|never|null|nil|undefined|unlimited|no expir\w+|∞|0000-00-00.*|0001-01-01.*)$/i
const URL_ROLES = new Set(['url', 'shortUrl', 'fallbackUrl', 'iosUrl', 'androidUrl', 'desktopUrl'])

export const truthOf = (text: string): boolean | undefined =>
  YES.test(text) ? true : NO.test(text) ? false : undefined

export function countOf(text: string): number | undefined {
  if (/^\d(\.\d+)?e\+?\d+$/i.test(text)) return Number.isSafeInteger(Number(text)) ? Number(text) : undefined
  const digits =
    /^(\d{1,15})(?:[.,]00?)?$/.exec(text)?.[1] ??
    /^\d{1,3}([,.'’\s]\d{2,3}){0,3}[,.'’\s]\d{3}$/.exec(text)?.[0].replace(/\D/g, '')
  return digits === undefined ? undefined : Number(digits)
}

/** A JSON list, a PostgreSQL array, or items parted by bars, commas, semicolons or lines. */
export function listOf(text: string): string[] {
  const parsed = text.startsWith('[') ? jsonOf(text) : undefined
  if (Array.isArray(parsed)) {
    return parsed.map((item: unknown) => {
      const name: unknown = isContainer(item) && 'name' in item ? item.name : item
      return typeof name === 'string' ? name : JSON.stringify(name)
    })
  }
  return text
    .split(text.includes('|') ? '|' : /[,;\n]/)
    .map((item) => item.trim())
    .filter(Boolean)
}

export interface Note {
  code: string
  message: string
}

export class Cells {
  /** What did not come in as the row has it. */
  readonly notes: Note[] = []
  /** Waypost's own exports are taken to the letter. */
  readonly isOwn: boolean

  constructor(
    readonly row: Row,
    readonly layout: Layout,
    private readonly dates: DateStyle,
  ) {
    this.isOwn = layout.columns.format !== undefined
  }

  private about(column: number, problem: string): string {
    return `The cell under '${this.layout.labels[column]}' ${problem}`
  }

  refusal(column: number, problem: string): HttpError {
    return new HttpError(400, 'invalid-parameter', this.about(column, problem))
  }

  warn(code: string, column: number, problem: string): void {
    this.notes.push({ code, message: this.about(column, problem) })
  }

  text(column: number): string {
    const { row, layout } = this
    const role = layout.roles[column] ?? ''
    const raw = (URL_ROLES.has(role) ? urlIn(row, column) : row.cells[column]) ?? ''
    const isGuarded = !row.names && (this.isOwn || layout.columns.problem !== undefined)
    const cell = isGuarded ? unguarded(raw) : raw
    if (this.isOwn || !cell) return cell
    if (cell.includes('\ufffd')) {
      const problem = "has a character that the file's encoding has lost"
      if (role === 'code' || role === 'moreCodes' || role === 'password' || URL_ROLES.has(role))
        throw this.refusal(column, problem)
      this.warn('damaged-text', column, problem)
    }
    const trimmed = cell.replaceAll('\0', '').trim().replace(KEPT_AS_TEXT, '$1$2')
    return NOTHING.test(trimmed) && role !== 'code' ? '' : trimmed
  }

  /** The cell in its plainest characters; empty where it says that there is nothing. */
  value(column: number): string {
    const text = this.text(column)
    return this.isOwn ? text : NO_VALUE.test(text) ? '' : text.normalize('NFKC')
  }

  dateOf(text: string): Date | undefined {
    return parseDate(text, this.dates)
  }
}
