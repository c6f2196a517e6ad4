import { CsvError, type Options, Parser } from 'csv-parse'
import { parse } from 'csv-parse/sync'
import type { ImportOptions } from '../../../schemas/transfer.js'
import { findHeader, headerScore, isBlank, looksLikeUrl } from './columns.js'
import { invalidFile, linesOf, MAX_ROW_BYTES, type Row, type Rows, rowTooLarge, type Upload } from './file.js'

const DELIMITERS = { tab: '\t', comma: ',', semicolon: ';' }
const SEP_LINE = /^"?sep=(.)"?[,;\t]*(?:\r\n|\r|\n)/i

const csvOptions = (delimiter: string): Options => ({
  delimiter,
  record_delimiter: ['\r\n', '\n', '\r'],
  relax_column_count: true,
  relax_quotes: true,
  max_record_size: MAX_ROW_BYTES,
})

function sampleRows(text: string, delimiter: string): Row[] {
  // The sample may end inside a quoted cell.
  const records = parse(text, { ...csvOptions(delimiter), skip_records_with_error: true, to: 200 })
  return records.map((cells, index) => ({ number: index + 1, cells })).filter((row) => !isBlank(row))
}

/** `undefined` for a list, in which commas and semicolons are parts of URLs. */
function findDelimiter(text: string, options: ImportOptions): string | undefined {
  const tries = Object.values(DELIMITERS).map((delimiter) => {
    const rows = sampleRows(text, delimiter)
    const header = findHeader(rows, options)
    return {
      delimiter,
      rows,
      header,
      score: header ? headerScore(header, options) + Math.min(header.cells.length, 99) / 100 : 0,
    }
  })
  const best = tries.reduce((a, b) => (b.score > a.score ? b : a))
  if (best.header) return best.header.cells.length > 1 ? best.delimiter : undefined

  const lines = text
    .split(/[\r\n]+/)
    .filter((line) => line.trim())
    .slice(0, 200)
  const most = <T>(items: T[], test: (item: T) => boolean) => items.filter(test).length > items.length * 0.6
  const regular = tries.filter(({ rows }) => most(rows, ({ cells }) => cells.length > 1))
  for (const { delimiter, rows } of regular) {
    // None of these can be said of one whole URL.
    const parted = (line: string) =>
      line.startsWith('"') || line.includes(`${delimiter} `) || line.trim().endsWith(delimiter)
    if (
      delimiter === '\t' ||
      most(lines, parted) ||
      most(rows, ({ cells }) => !looksLikeUrl(cells[0] ?? '') || cells.slice(1).some(looksLikeUrl))
    )
      return delimiter
  }
  const doubtful = regular.find(
    ({ rows }) => rows.length > 1 && rows.every(({ cells }) => cells.length === rows[0]?.cells.length),
  )
  if (doubtful)
    throw invalidFile(
      `Each line has '${doubtful.delimiter}' after the start of a URL: say with delimiter whether it parts columns, or 'none'`,
      'delimiter',
    )
  return undefined
}

async function* listRows(upload: Upload): AsyncGenerator<Row[]> {
  let number = 0
  for await (const lines of linesOf(upload)) {
    yield lines.map((line) => ({
      number: ++number,
      cells: [/^\s*"(.*)"\s*$/.exec(line)?.[1]?.replaceAll('""', '"') ?? line],
    }))
  }
}

async function* tableRows(upload: Upload, delimiter: string): AsyncGenerator<Row[]> {
  let number = 0
  let rows: Row[] = []
  const parser = new Parser(csvOptions(delimiter))
  parser.on('data', (cells: string[]) => rows.push({ number: ++number, cells })).on('error', () => {})
  const ended = new Promise((resolve) => parser.once('close', resolve))

  function taken(): Row[] {
    const error = parser.errored
    if (error instanceof CsvError && error.code === 'CSV_MAX_RECORD_SIZE') throw rowTooLarge()
    if (error) throw invalidFile(`Row ${parser.info.records + 1} opens a quote that is never closed`)
    const lot = rows
    rows = []
    return lot
  }

  let first = true
  for await (const chunk of upload.text()) {
    await new Promise((resolve) => parser.write(first ? chunk.replace(SEP_LINE, '') : chunk, resolve))
    first = false
    yield taken()
  }
  parser.end()
  await ended
  yield taken()
}

export function delimitedRows(upload: Upload, sample: string, options: ImportOptions): Rows {
  const given = options.delimiter === 'none' ? undefined : options.delimiter && DELIMITERS[options.delimiter]
  const delimiter = options.delimiter ? given : (SEP_LINE.exec(sample)?.[1] ?? findDelimiter(sample, options))
  return () => (delimiter ? tableRows(upload, delimiter) : listRows(upload))
}
