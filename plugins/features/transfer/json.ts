import { headerScore } from './columns.js'
import { invalidFile, linesOf, MAX_ROW_BYTES, type Row, type Rows, rowTooLarge, type Upload } from './file.js'

type Fields = Record<string, unknown>

const WRAPPERS = new Set([
  'data',
  'links',
  'items',
  'urls',
  'results',
  'records',
  'rows',
  'shortUrls',
  'bitlinks',
])
const isObject = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

function tryParse(text: string): unknown {
  try {
    return JSON.parse(text)
  } catch {
    return undefined
  }
}

const asText = (value: unknown) =>
  value === null ? '' : typeof value === 'string' ? value : JSON.stringify(value)

function rowOf(value: unknown, number: number): Row {
  if (typeof value === 'string') return { number, names: ['url'], cells: [value] }
  if (!isObject(value))
    return {
      number,
      cells: [],
      problem: value === undefined ? 'This is not valid JSON' : 'This is not a JSON object',
    }
  const { meta, visitsSummary, ...rest } = value
  const fields: Fields = { ...(isObject(meta) && meta), ...rest }
  const visits = visitsSummary ?? fields.visits
  if (isObject(visits)) Object.assign(fields, { visits: visits.total ?? 0, bots: visits.bots ?? 0 })
  return { number, names: Object.keys(fields), cells: Object.values(fields).map(asText) }
}

function isRecord(value: unknown): value is Fields {
  if (
    !isObject(value) ||
    Object.keys(value).some((key) => WRAPPERS.has(key) && typeof value[key] === 'object')
  )
    return false
  return headerScore({ number: 0, cells: Object.keys(value) }, {}) > 0
}

async function* lineRows(upload: Upload): AsyncGenerator<Row[]> {
  let number = 0
  for await (const lines of linesOf(upload))
    yield lines.flatMap((line) => (++number && line.trim() ? rowOf(tryParse(line), number) : []))
}

/** Cuts the elements out of a document's lists of links without holding the document. */
async function* documentRows(upload: Upload): AsyncGenerator<Row[]> {
  const token = /"[^"\\]*(?:\\.[^"\\]*)*("|\\?$)|[[\]{},]/gs
  let [text, key] = ['', '']
  let [number, depth, listDepth, start] = [0, 0, 0, 0]
  token.lastIndex = 0
  for await (const chunk of upload.text()) {
    const rows: Row[] = []
    let scanned = token.lastIndex
    text += chunk
    for (let match = token.exec(text); match; match = token.exec(text)) {
      const [sign, closing] = match
      if (closing !== undefined && closing !== '"') break
      scanned = token.lastIndex
      if (closing) key = listDepth ? key : sign.slice(1, -1)
      else if (sign === '[' || sign === '{') {
        if (sign === '[' && !listDepth && (depth === 0 || WRAPPERS.has(key)))
          [listDepth, start] = [depth + 1, scanned]
        depth++
      } else {
        if (listDepth && depth === listDepth) {
          const element = text.slice(start, match.index)
          if (element.trim()) rows.push(rowOf(tryParse(element), ++number))
          start = scanned
          if (sign !== ',') listDepth = 0
        }
        if (sign !== ',') depth--
      }
    }
    const keepFrom = listDepth ? start : scanned
    text = text.slice(keepFrom)
    token.lastIndex = scanned - keepFrom
    start = 0
    if (text.length > MAX_ROW_BYTES) throw rowTooLarge()
    yield rows
  }
  if (depth !== 0) throw invalidFile('The JSON ends before it is complete; was the file cut short?')
}

/** `undefined` when the text is not JSON of any kind. */
export function jsonRows(upload: Upload, sample: { text: string; whole: boolean }): Rows | undefined {
  if (!/^\s*(\{\s*["}]|\[\s*["{\]])/.test(sample.text)) return undefined
  const firstLines = sample.text.trimStart().split(/[\r\n]+/, 2)
  if (sample.text.trimStart().startsWith('{') && firstLines.some((line) => isRecord(tryParse(line))))
    return () => lineRows(upload)

  // Two shapes have no list: a single link, and YOURLS's links under the keys link_1, link_2 and so on.
  const document = sample.whole ? tryParse(sample.text) : undefined
  const records = isRecord(document)
    ? [document]
    : isObject(document) && isObject(document.links)
      ? Object.values(document.links)
      : undefined
  if (!records) return () => documentRows(upload)
  return async function* () {
    yield records.map((record, index) => rowOf(record, index + 1))
  }
}
