import type { ImportOptions } from '../../../schemas/transfer.js'
import { HttpError, TooLargeError } from '../../platform/status-pages/errors.js'
import { findHeader, isBlank, type Layout, layoutOf, looksLikeUrl, urlIn, yourlsHeader } from './columns.js'
import { type DateStyle, orderShownBy } from './dates.js'
import { delimitedRows } from './delimited.js'
import { EXPORT_FORMAT } from './export.js'
import { invalidFile, type Row, type Rows, sampleOf, type Upload } from './file.js'
import { jsonRows } from './json.js'
import { xlsxSheets } from './xlsx.js'

const MAX_ROWS = 1_000_000
const DATE_ROLES = ['createdAt', 'updatedAt', 'startsAt', 'expiresAt'] as const

/** A row of data and the meaning of its cells; a row with no layout has a `problem`. */
export type LaidRow = [Row, Layout | undefined]

export interface Survey {
  rows(): AsyncIterable<LaidRow[]>
  count: number
  dates: DateStyle
  ignored: Set<string>
}

async function firstRows(rows: Rows): Promise<Row[]> {
  let first: Row[] = []
  for await (const lot of rows())
    if ((first = first.concat(lot.filter((row) => !isBlank(row)))).length > 200) break
  return first.slice(0, 200)
}

async function tableLayout(rows: Rows, options: ImportOptions): Promise<Layout> {
  const first = await firstRows(rows)
  if (first.length === 0) throw invalidFile('The file is empty')
  let header = findHeader(first, options) ?? yourlsHeader(first)
  if (!header) {
    // Headings in words that are not known here: the last row above the data, if it is as wide.
    const start = first.findIndex((row) => row.cells.some((_, column) => looksLikeUrl(urlIn(row, column))))
    if (start < 0)
      throw invalidFile(
        "No column holds destinations: head one 'url', or name it with urlColumn",
        'urlColumn',
      )
    const above = first[start - 1]
    if (above && above.cells.filter((cell) => cell.trim()).length > 1) header = above
    else if (above && (first[start]?.cells.length ?? 0) > 1)
      return { ...layoutOf(undefined, first.slice(start), options), headerRow: above.number }
  }
  const layout = layoutOf(
    header,
    first.filter((row) => row.number > (header?.number ?? 0)),
    options,
  )
  const noCodes = (layout.columns.code ?? layout.columns.shortUrl ?? options.codeColumn) === undefined
  if (header && !findHeader([header], options) && noCodes && layout.ignored.length > 0) {
    throw invalidFile(
      `Do the codes stand in ${layout.ignored.join(' or ')}? Name that column with codeColumn, or give 'none'`,
      'codeColumn',
    )
  }
  return layout
}

/** Each record has its own keys; records with the same keys share a layout. */
function recordLayouts(options: ImportOptions, ignored: Set<string>) {
  const known = new Map<string, Layout | HttpError>()
  return (row: Row): Layout | undefined => {
    if (!row.names) return undefined
    const keys = row.names.join('\n')
    if (!known.has(keys)) {
      if (known.size > 1000) known.clear()
      try {
        const layout = layoutOf({ number: 0, cells: row.names }, [row], options)
        if (ignored.size < 1000) for (const name of layout.ignored) ignored.add(name)
        known.set(keys, layout)
      } catch (error) {
        if (!(error instanceof HttpError)) throw error
        known.set(keys, error)
      }
    }
    const layout = known.get(keys)
    if (!(layout instanceof HttpError)) return layout
    row.problem = layout.message
    return undefined
  }
}

async function openRows(upload: Upload, options: ImportOptions, ignored: Set<string>) {
  const table = async (rows: Rows, from1904?: boolean) => {
    const layout = await tableLayout(rows, options)
    for (const name of layout.ignored) ignored.add(name)
    return { rows, layoutFor: (): Layout | undefined => layout, from1904 }
  }
  if (upload.isZip) {
    const { sheets, from1904 } = await xlsxSheets(upload)
    let refusal: unknown
    for (const sheet of sheets) {
      try {
        const opened = await table(sheet.rows, from1904)
        for (const other of sheets) if (other !== sheet) ignored.add(`the sheet '${other.name}'`)
        return opened
      } catch (error) {
        // Only a sheet with no links is passed over, such as a cover sheet.
        if (!(error instanceof HttpError) || !/^(No column|The file is empty)/.test(error.message))
          throw error
        refusal ??= error
      }
    }
    throw refusal
  }
  const sample = await sampleOf(upload)
  const records = jsonRows(upload, sample)
  return records
    ? { rows: records, layoutFor: recordLayouts(options, ignored), from1904: false }
    : table(delimitedRows(upload, sample.text, options))
}

/** Reads the whole file once, so that one which is ambiguous or too large is refused before anything is written. */
export async function survey(upload: Upload, options: ImportOptions): Promise<Survey> {
  const ignored = new Set<string>()
  const opened = await openRows(upload, options, ignored)
  async function* rows(): AsyncGenerator<LaidRow[]> {
    for await (const lot of opened.rows()) {
      yield lot
        .filter((row) => !isBlank(row))
        .map((row): LaidRow => [row, opened.layoutFor(row)])
        .filter(([row, layout]) => row.number > (layout?.headerRow ?? 0))
    }
  }

  let [count, readable] = [0, 0]
  let problem: string | undefined
  const examples: Partial<Record<'dmy' | 'mdy' | 'either', string>> = {}
  for await (const lot of rows()) {
    if ((count += lot.length) > MAX_ROWS)
      throw new TooLargeError('The file has over 1,000,000 rows: split it')
    for (const [row, layout] of lot) {
      problem ??= row.problem
      if (!layout) continue
      readable++
      if (Number(row.cells[layout.columns.format ?? -1]) > EXPORT_FORMAT)
        throw invalidFile('This file is from a newer release of Waypost: upgrade first')
      for (const role of DATE_ROLES) {
        const text = row.cells[layout.columns[role] ?? -1]
        const order = text && orderShownBy(text)
        if (order) examples[order] ??= `'${text.slice(0, 40)}' in row ${row.number}`
      }
    }
  }
  if (problem && readable === 0) throw invalidFile(problem)
  if (count === 0 && !upload.isZip && /^\s*\{/.test((await sampleOf(upload)).text))
    throw invalidFile("The JSON has no list of links under a key such as 'data' or 'links'")

  const { dmy, mdy, either } = examples
  const order = options.dateOrder ?? (dmy ? 'dmy' : mdy && 'mdy')
  if (!options.dateOrder && (dmy && mdy ? true : either && !order)) {
    const cause =
      dmy && mdy
        ? `${dmy} has the day first, and ${mdy} the month`
        : `${either} could have the day or the month first`
    throw invalidFile(`The date ${cause}: set dateOrder to dmy or mdy`, 'dateOrder')
  }
  return { rows, count, dates: { order: order || undefined, from1904: opened.from1904 }, ignored }
}
