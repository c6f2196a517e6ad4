// The counts of up to 4,096 links, column by column. A write costs the database far more than its bytes do, so
// links share one. The id of a link ends in its maker's number and a counter, and links that differ only in that
// counter's last twelve bits share a page. So a page needs no directory, and never has to be split.
import { Binary } from 'mongodb'
import { hexAt } from '../capture/batch.js'

const SLOTS = 4096

export const pageIdOf = (linkId: string): string => linkId.slice(8, 21)

export const isOnPage = (linkId: string, pageId: string): boolean => linkId.startsWith(pageId, 8)

/** The digits of an id that are not in its page's. `hexAt` would take any character for a digit. */
const KEY_DIGITS = /^[0-9a-f]{8}.{13}[0-9a-f]{3}/s

/** Names a link within its page: the second in which it was made, and the counter's last bits. NaN for a damaged id. */
export const keyOf = (linkId: string): number =>
  KEY_DIGITS.test(linkId) ? hexAt(linkId, 0, 8) * SLOTS + hexAt(linkId, 21, 24) : NaN

const hex = (value: number, digits: number) => value.toString(16).padStart(digits, '0')
export const linkIdOf = (pageId: string, key: number): string =>
  hex(Math.floor(key / SLOTS), 8) + pageId + hex(key % SLOTS, 3)

const COLUMN_NAMES = ['key', 'total', 'bots', 'lastAt', 'lag', 'foldAtUpgrade'] as const
type ColumnName = (typeof COLUMN_NAMES)[number]

/**
 * A row for each link that has been visited, in the order of `key`.
 * - `lag` is by how many visits the copy of its count may be off.
 * - `foldAtUpgrade` says that the count which an upgrade brought holds lane 0's folds up to this one.
 */
export type Rows = Record<ColumnName, Float64Array>

/** Each value is `least` plus a little-endian number of 1, 2, 4 or 8 bytes, or of none. */
interface PackedColumn {
  least: number
  above: Binary
}

export interface PackedRows {
  size: number
  columns: Record<ColumnName, PackedColumn>
}

function eachColumn<Column>(make: (name: ColumnName) => Column): Record<ColumnName, Column> {
  return {
    key: make('key'),
    total: make('total'),
    bots: make('bots'),
    lastAt: make('lastAt'),
    lag: make('lag'),
    foldAtUpgrade: make('foldAtUpgrade'),
  }
}

export const blankRows = (size = 0): Rows => eachColumn(() => new Float64Array(size))

function narrowestFor(most: number) {
  if (most < 2 ** 8) return Uint8Array
  if (most < 2 ** 16) return Uint16Array
  return most < 2 ** 32 ? Uint32Array : Float64Array
}

/** Uses the values up. */
function packColumn(values: Float64Array): PackedColumn {
  let least = values[0] ?? 0
  let most = least
  for (let row = 1; row < values.length; row++) {
    const value = values[row] ?? 0
    if (value < least) least = value
    if (value > most) most = value
  }
  if (most === least) return { least, above: new Binary(new Uint8Array()) }
  if (least !== 0) for (let row = 0; row < values.length; row++) values[row] = (values[row] ?? 0) - least
  const narrow = new (narrowestFor(most - least))(values)
  return { least, above: new Binary(new Uint8Array(narrow.buffer)) }
}

function unpackColumn({ least, above }: PackedColumn, size: number): Float64Array {
  if (above.length() === 0) return new Float64Array(size).fill(least)
  // A copy, since a typed array must start on a multiple of its width.
  const { buffer } = new Uint8Array(above.value())
  const Narrow = narrowestFor(256 ** (above.length() / size) / 2)
  const values = new Float64Array(new Narrow(buffer))
  if (least !== 0) for (let row = 0; row < size; row++) values[row] = (values[row] ?? 0) + least
  return values
}

/** The rows cannot be used afterwards. */
export const pack = (rows: Rows): PackedRows => ({
  size: rows.key.length,
  columns: eachColumn((name) => packColumn(rows[name])),
})

export const unpack = ({ size, columns }: PackedRows): Rows =>
  eachColumn((name) => unpackColumn(columns[name], size))

function search(size: number, keyAt: (row: number) => number, key: number): number | undefined {
  let low = 0
  let high = size
  while (low < high) {
    const middle = (low + high) >>> 1
    const found = keyAt(middle)
    if (found === key) return middle
    if (found < key) low = middle + 1
    else high = middle
  }
  return undefined
}

export const findRow = ({ key: keys }: Rows, key: number): number | undefined =>
  search(keys.length, (row) => keys[row] ?? 0, key)

function valuesOf({ least, above }: PackedColumn, size: number): (row: number) => number {
  const bytes = Buffer.from(above.buffer.buffer, above.buffer.byteOffset, above.length())
  const width = bytes.length / size
  if (bytes.length === 0) return () => least
  if (width === 8) return (row) => least + bytes.readDoubleLE(row * width)
  return (row) => least + bytes.readUIntLE(row * width, width)
}

export interface Count {
  total: number
  bots: number
  /** The time of the last visit in milliseconds, or 0 if it is not known. */
  lastAt: number
}

/** Gives a function that finds a count without unpacking the rest. */
export function countsIn({ size, columns }: PackedRows): (key: number) => Count | undefined {
  const values = eachColumn((name) => valuesOf(columns[name], size))
  return (key) => {
    const row = search(size, values.key, key)
    if (row === undefined) return undefined
    return { total: values.total(row), bots: values.bots(row), lastAt: values.lastAt(row) }
  }
}

export const bytesOf = ({ columns }: PackedRows): number =>
  COLUMN_NAMES.reduce((bytes, name) => bytes + columns[name].above.length(), 0)

/** The rows, with a blank one for each of these keys, none of which they have yet. */
export function withRowsFor(rows: Rows, newKeys: number[]): Rows {
  if (newKeys.length === 0) return rows
  const grown = blankRows(rows.key.length + newKeys.length)
  grown.key.set(rows.key)
  grown.key.set(newKeys, rows.key.length)
  grown.key.sort()
  const places = new Int32Array(rows.key.length)
  for (let row = 0, place = 0; row < places.length; place++)
    if (grown.key[place] === rows.key[row]) places[row++] = place
  for (const name of COLUMN_NAMES) {
    const from = rows[name]
    const to = grown[name]
    for (let row = 0; row < places.length; row++) to[places[row] ?? 0] = from[row] ?? 0
  }
  return grown
}

export const withoutRow = (rows: Rows, gone: number): Rows =>
  eachColumn((name) => rows[name].filter((_, row) => row !== gone))
