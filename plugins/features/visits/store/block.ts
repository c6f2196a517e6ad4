// A block is up to 2,048 visits of one workspace and hour, column by column. Many links share one, so a fold writes
// few documents however many links were visited.
import { Binary } from 'mongodb'
import { HOUR_MS } from '../../../platform/durations.js'
import { hexAt, ID_LENGTH, QUARTER_MS } from '../capture/batch.js'
import { DIMENSION_NAMES, DIMENSIONS } from '../dimensions.js'

export const BLOCK_VISITS = 2048
const COLUMNS = ['link', 'domain', ...DIMENSION_NAMES]
/** Stands for the link of visits that were erased. Their workspace still counts them. */
export const ERASED = ''
/** Stands for the workspace of requests that found no link. */
export const MISSES = 'misses'

export interface Column {
  /** For each visit, a position in `names` and `texts`. */
  cells: Uint16Array
  /** Kept for good. */
  names: string[]
  /** Kept as long as single visits are: the whole agent and referrer, and a link's key. */
  texts?: string[]
}

export interface Block {
  size: number
  /** Once single visits have expired, only the start of their quarter of an hour. */
  times: Float64Array
  visitors: Int32Array
  /** Those that were read. */
  columns: Record<string, Column>
}

export interface BlockRecord {
  _id: string
  owner: string
  /** Hours since 1970. */
  hour: number
  /** The lane whose folds write it. Missing for lane 0. */
  lane?: number
  /** The last fold that added to it; and for each that did, its number and how many visits there were after it. */
  fold: number
  ends: [fold: number, visits: number][]
  /** A write names the version that it builds on. */
  version: number
  visits: number
  /** Format 1 had only counts of its visits, so which values met in a visit is not known, and no filter fits them. */
  countsOnly?: true
  /** What the index finds its links by. */
  marks: number[]
  quarters: Binary
  visitors?: Binary
  columns: Record<string, { names: string; cells: Binary }>
  /** All that only single visits need. `times` has the milliseconds after each visit's quarter. */
  details?: { from: number; to: number; times: Binary; texts?: Record<string, string> }
}

/** A small number for a link's id. Two links seldom share one, and then a block is only read in vain. */
export const markOf = (link: string): number => hexAt(link, 0, 8) * 2 ** 20 + hexAt(link, 19, ID_LENGTH)

export const columnOf = ({ columns, size }: Block, name: string): Column =>
  columns[name] ?? { cells: new Uint16Array(size), names: [''] }

export function textAt(block: Block, name: string, row: number): string {
  const { cells, names, texts = names } = block.columns[name] ?? { cells: [], names: [] }
  return texts[cells[row] ?? 0] ?? ''
}

const hasTexts = (name: string): boolean =>
  name === 'link' || DIMENSIONS.some((dimension) => dimension.name === name && dimension.reduce)

const binary = ({ buffer, byteOffset, byteLength }: ArrayBufferView) =>
  new Binary(new Uint8Array(buffer, byteOffset, byteLength))
/** A copy, since a typed array must be aligned. */
const bytesOf = (data: Binary) => new Uint8Array(data.value()).buffer

/** Nothing for one value, a byte a visit for up to 256, and else two. */
const packCells = ({ cells, names }: Column) =>
  binary(names.length === 1 ? cells.subarray(0, 0) : names.length <= 256 ? new Uint8Array(cells) : cells)

function unpackCells(data: Binary, size: number): Uint16Array {
  if (data.length() === 0) return new Uint16Array(size)
  return data.length() === size ? new Uint16Array(data.value()) : new Uint16Array(bytesOf(data))
}

/** Without details if its visits are from before `keptSince`. */
export function encode(block: Block, keptSince: number) {
  const { size, times, visitors } = block
  const quarters = new Uint8Array(size)
  const offsets = new Uint32Array(size)
  let from = Infinity
  let to = 0
  for (let row = 0; row < size; row++) {
    const time = times[row] ?? 0
    const ofHour = time - Math.floor(time / HOUR_MS) * HOUR_MS
    quarters[row] = ofHour / QUARTER_MS
    offsets[row] = (ofHour | 0) % QUARTER_MS
    if (time < from) from = time
    if (time > to) to = time
  }
  const columns = Object.entries(block.columns)
  const texts = Object.fromEntries(
    columns.flatMap(([name, column]) => (column.texts ? [[name, JSON.stringify(column.texts)]] : [])),
  )
  return {
    visits: size,
    marks: columnOf(block, 'link').names.filter(Boolean).map(markOf),
    quarters: binary(quarters),
    visitors: binary(visitors),
    columns: Object.fromEntries(
      columns.map(([name, column]) => [
        name,
        { names: JSON.stringify(column.names), cells: packCells(column) },
      ]),
    ),
    details: to >= keptSince ? { from, to, times: binary(offsets), texts } : undefined,
  }
}

export function decode({ hour, visits: size, quarters, visitors, columns, details }: BlockRecord): Block {
  const ofHour = quarters.value()
  const offsets = details && new Uint32Array(bytesOf(details.times))
  const times = new Float64Array(size)
  for (let row = 0; row < size; row++)
    times[row] = hour * HOUR_MS + (ofHour[row] ?? 0) * QUARTER_MS + (offsets?.[row] ?? 0)
  const block: Block = {
    size,
    times,
    visitors: visitors ? new Int32Array(bytesOf(visitors)) : new Int32Array(size),
    columns: {},
  }
  for (const [name, { names, cells }] of Object.entries(columns)) {
    const texts = details?.texts?.[name]
    block.columns[name] = {
      cells: unpackCells(cells, size),
      names: JSON.parse(names) as string[],
      texts: texts === undefined ? undefined : (JSON.parse(texts) as string[]),
    }
  }
  return block
}

/** The rows from `start` up to `end`, with only the names that they use. */
export function partOf(block: Block, start: number, end: number): Block {
  const columns = Object.entries(block.columns).map(([name, { cells, names, texts }]): [string, Column] => {
    const own = cells.subarray(start, end)
    const used = [...new Set(own)]
    const positions = new Map(used.map((cell, position) => [cell, position]))
    const column = {
      cells: own.map((cell) => positions.get(cell) ?? 0),
      names: used.map((cell) => names[cell] ?? ''),
      texts: texts && used.map((cell) => texts[cell] ?? ''),
    }
    return [name, column]
  })
  return {
    size: end - start,
    times: block.times.slice(start, end),
    visitors: block.visitors.slice(start, end),
    columns: Object.fromEntries(columns),
  }
}

/** The blocks as one. The visits of an `erased` link keep only what their workspace's statistics need. */
export function joined(blocks: Block[], erased?: string): Block {
  const size = blocks.reduce((sum, block) => sum + block.size, 0)
  const whole: Block = { size, times: new Float64Array(size), visitors: new Int32Array(size), columns: {} }
  const isErased = new Uint8Array(size)
  let start = 0
  for (const block of blocks) {
    whole.times.set(block.times, start)
    whole.visitors.set(block.visitors, start)
    const { cells, names } = columnOf(block, 'link')
    for (let row = 0; erased && row < block.size; row++) {
      if (names[cells[row] ?? 0] !== erased) continue
      isErased[start + row] = 1
      whole.times[start + row] = Math.floor((block.times[row] ?? 0) / QUARTER_MS) * QUARTER_MS
    }
    start += block.size
  }

  for (const name of COLUMNS) {
    const column: Column = { cells: new Uint16Array(size), names: [], texts: hasTexts(name) ? [] : undefined }
    const positions = new Map<string, number>()
    function enter(stored = '', text = ''): number {
      const key = `${stored}\n${text}`
      if (!positions.has(key)) {
        positions.set(key, column.names.push(stored) - 1)
        column.texts?.push(text)
      }
      return positions.get(key) ?? 0
    }
    const namesLink = ['link', 'destination', 'choice', 'address'].includes(name)
    let row = 0
    for (const block of blocks) {
      const { cells, names, texts } = columnOf(block, name)
      const kept: number[] = []
      const stripped: number[] = []
      for (const cell of cells) {
        column.cells[row] = isErased[row]
          ? (stripped[cell] ??= enter(namesLink ? ERASED : names[cell]))
          : (kept[cell] ??= enter(names[cell], texts?.[cell]))
        row++
      }
    }
    whole.columns[name] = column
  }
  return whole
}
