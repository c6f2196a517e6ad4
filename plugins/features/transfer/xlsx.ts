import { posix } from 'node:path'
import { promisify } from 'node:util'
import { SaxesParser } from 'saxes'
import yauzl, { type Entry, type ZipFile } from 'yauzl'
import { HttpError, TooLargeError } from '../../platform/status-pages/errors.js'
import { chunkDecoder } from '../../platform/text-encoding.js'
import {
  invalidFile,
  MAX_COLUMNS,
  MAX_ROW_BYTES,
  type Row,
  type Rows,
  rowTooLarge,
  type Upload,
} from './file.js'

const MAX_UNPACKED_BYTES = 2 ** 30
const MAX_PARTS = 10_000

type Attributes = Record<string, string | undefined>
interface Listener {
  open?(name: string, attributes: Attributes): void
  /** `text` is what stood since the last tag. */
  close?(name: string, text: string): void
}

const damaged = (error: unknown) =>
  error instanceof HttpError
    ? error
    : invalidFile('This is not a readable xlsx file. Save it again, as xlsx or CSV')
const localName = (name: string) => name.slice(name.indexOf(':') + 1)
const relationOf = (attributes: Attributes) =>
  Object.entries(attributes).find(([name]) => name.endsWith(':id'))?.[1] ?? ''
const unescaped = (text: string) =>
  text.replace(/_x([\dA-F]{4})_/g, (_, code: string) => String.fromCharCode(Number.parseInt(code, 16)))

function placeOf(reference = ''): { column: number; row: number } {
  const [, letters = '', digits = ''] = /^([A-Z]{1,3})(\d+)/.exec(reference) ?? []
  return {
    column: [...letters].reduce((sum, letter) => sum * 26 + letter.charCodeAt(0) - 64, 0) - 1,
    row: Number(digits),
  }
}

async function openParts(upload: Upload) {
  const zip = await promisify<Buffer, yauzl.Options, ZipFile>(yauzl.fromBuffer)(
    (await upload.handle.read(Buffer.alloc(upload.size), 0, upload.size, 0)).buffer,
    {},
  )
  if (zip.entryCount > MAX_PARTS) throw new TooLargeError(`The xlsx file has over ${MAX_PARTS} parts`)
  const entries = new Map<string, Entry>()
  await new Promise((resolve, reject) =>
    zip
      .on('entry', (entry: Entry) => entries.set(entry.fileName, entry))
      .on('end', resolve)
      .on('error', reject),
  )
  // The reader stops a part that unpacks to more than it declares.
  if ([...entries.values()].reduce((sum, entry) => sum + entry.uncompressedSize, 0) > MAX_UNPACKED_BYTES) {
    throw new TooLargeError('The xlsx file unpacks to over 1 GiB: save it as CSV')
  }

  /** Feeds a part to the listener, pausing after each chunk. */
  async function* stream(path: string, listener: Listener): AsyncGenerator<void> {
    const entry = entries.get(path)
    if (!entry) return
    const parser = new SaxesParser()
    let [text, sinceTag] = ['', 0]
    parser.on('text', (piece) => (text += piece))
    parser.on('cdata', (piece) => (text += piece))
    parser.on('opentag', ({ name, attributes }) => {
      text = ''
      sinceTag = 0
      listener.open?.(localName(name), attributes)
    })
    parser.on('closetag', ({ name }) => listener.close?.(localName(name), text))
    const decode = chunkDecoder('utf-8')
    for await (const chunk of (await promisify(zip.openReadStream.bind(zip))(
      entry,
    )) as AsyncIterable<Buffer>) {
      if ((sinceTag += chunk.length) > MAX_ROW_BYTES) throw rowTooLarge()
      parser.write(decode(chunk))
      yield
    }
    parser.close()
  }

  async function read(path: string, listener: Listener): Promise<void> {
    for await (const pause of stream(path, listener)) void pause
  }

  async function relations(path: string) {
    const found = new Map<string, { type: string; target: string }>()
    await read(`${posix.dirname(path)}/_rels/${posix.basename(path)}.rels`, {
      open: (_name, { Id = '', Type = '', Target = '' }) =>
        void found.set(Id, { type: posix.basename(Type), target: Target }),
    })
    return found
  }

  return { stream, read, relations }
}

/** Gathers the text runs of a string, leaving out the pronunciation hints of East Asian text. */
function textRuns() {
  let [text, inHint] = ['', false]
  return {
    open: (name: string) => void (inHint ||= name === 'rPh'),
    close(name: string, piece: string) {
      if (name === 'rPh') inHint = false
      if (name === 't' && !inHint) text += piece
    },
    take(): string {
      const taken = unescaped(text)
      text = ''
      return taken
    },
  }
}

async function openWorkbook(upload: Upload) {
  const parts = await openParts(upload)
  const related = await parts.relations('xl/workbook.xml')
  const pathOf = (target = '') => posix.resolve('/xl', target).slice(1)
  const partOf = (type: string) =>
    pathOf([...related.values()].find((relation) => relation.type === type)?.target)

  const sheets: { name: string; path: string }[] = []
  let from1904 = false
  await parts.read('xl/workbook.xml', {
    open(name, attributes) {
      if (name === 'workbookPr') from1904 = ['1', 'true'].includes(attributes.date1904 ?? '')
      if (name === 'sheet' && (attributes.state ?? 'visible') === 'visible')
        sheets.push({
          name: attributes.name ?? '',
          path: pathOf(related.get(relationOf(attributes))?.target),
        })
    },
  })
  if (sheets.length === 0) throw damaged(undefined)

  const strings: string[] = []
  const runs = textRuns()
  await parts.read(partOf('sharedStrings'), {
    open: runs.open,
    close: (name, text) => (name === 'si' ? void strings.push(runs.take()) : runs.close(name, text)),
  })

  // A code such as 007 can be the number 7 in the format "000".
  const formats = new Map<string | undefined, string>()
  const widths: number[] = []
  await parts.read(partOf('styles'), {
    open(name, { numFmtId, formatCode = '' }) {
      if (name === 'numFmt') formats.set(numFmtId, formatCode)
      if (name === 'cellXfs') widths.length = 0
      if (name === 'xf') widths.push(/^0*$/.exec(formats.get(numFmtId) ?? '')?.[0].length ?? 0)
    },
  })
  return { parts, sheets, strings, widths, from1904 }
}

type Workbook = Awaited<ReturnType<typeof openWorkbook>>

/** A sheet lists its hyperlinks after its cells. */
async function hyperlinksOf({ parts }: Workbook, path: string): Promise<Map<number, Row['links']>> {
  const byRow = new Map<number, Row['links']>()
  const related = await parts.relations(path)
  if (![...related.values()].some(({ type }) => type === 'hyperlink')) return byRow
  await parts.read(path, {
    open(name, attributes) {
      const target = name === 'hyperlink' && related.get(relationOf(attributes))?.target
      if (!target) return
      const { row, column } = placeOf(attributes.ref)
      byRow.set(
        row,
        Object.assign(byRow.get(row) ?? [], {
          [column]: attributes.location ? `${target}#${attributes.location}` : target,
        }),
      )
    },
  })
  return byRow
}

function sheetRows(workbook: Workbook, path: string): Rows {
  let hyperlinks: Map<number, Row['links']> | undefined
  return async function* () {
    const rows: Row[] = []
    const runs = textRuns()
    let row: Row = { number: 0, cells: [] }
    let cell: { column: number; type?: string; style?: string; value: string } = { column: -1, value: '' }

    function valueOf({ type = 'n', style, value }: typeof cell): string {
      if (type === 's') return workbook.strings[Number(value)] ?? ''
      if (type === 'inlineStr') return runs.take()
      if (type === 'b') return String(value === '1')
      return type === 'n' && /^\d+$/.test(value)
        ? value.padStart(workbook.widths[Number(style)] ?? 0, '0')
        : unescaped(value)
    }

    const listener: Listener = {
      open(name, { r, t, s }) {
        if (name === 'row') {
          const number = Number(r) || row.number + 1
          row = { number, cells: [], links: hyperlinks?.get(number) }
          cell.column = -1
        } else if (name === 'c')
          cell = { column: r ? placeOf(r).column : cell.column + 1, type: t, style: s, value: '' }
        else runs.open(name)
      },
      close(name, text) {
        if (name === 'v') cell.value = text
        else if (name === 'f') {
          const target = /^\s*HYPERLINK\(\s*"((?:[^"]|"")*)"\s*[,)]/i.exec(text)?.[1]
          if (target) (row.links ??= [])[cell.column] = target.replaceAll('""', '"')
        } else if (name === 'c') {
          const value = valueOf(cell) || row.links?.[cell.column]
          if (!value || cell.column < 0 || cell.column >= MAX_COLUMNS) return
          while (row.cells.length < cell.column) row.cells.push('')
          row.cells[cell.column] = value
        } else if (name === 'row') rows.push(row)
        else runs.close(name, text)
      },
    }
    try {
      hyperlinks ??= await hyperlinksOf(workbook, path)
      for await (const pause of workbook.parts.stream(path, listener)) yield pause ?? rows.splice(0)
    } catch (error) {
      throw damaged(error)
    }
  }
}

export async function xlsxSheets(
  upload: Upload,
): Promise<{ sheets: { name: string; rows: Rows }[]; from1904: boolean }> {
  const workbook = await openWorkbook(upload).catch((error) => Promise.reject(damaged(error)))
  return {
    sheets: workbook.sheets.map(({ name, path }) => ({ name, rows: sheetRows(workbook, path) })),
    from1904: workbook.from1904,
  }
}
