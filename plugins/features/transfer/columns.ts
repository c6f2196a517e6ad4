// What each column of a file means.
import type { ImportOptions } from '../../../schemas/transfer.js'
import { TooLargeError } from '../../platform/status-pages/errors.js'
import type { FieldName } from '../links/fields.js'
import { areShortUrls, hasScheme, looksLikeUrl, urlIn } from './addresses.js'
import { areCodes, findCodeColumn, type Unused } from './code-column.js'
import { MAX_COLUMNS, NoLinksError, type Row, UnclearFileError } from './files/rows.js'
import {
  furtherField,
  isSign,
  plain,
  rankOf,
  type Role,
  roleOf,
  type Sign,
  type Single,
  SINGLES,
} from './headings.js'

export interface Layout {
  columns: Partial<Record<Single, number>>
  signs: [Sign, number][]
  further: [FieldName, number][]
  /** By column. */
  roles: (Role | undefined)[]
  /** What to call each column in a message. */
  labels: string[]
  /** The columns with no role that have a heading or hold something. */
  unused: number[]
  /** A column that was taken for the codes by what is in it. */
  guessedCodes?: string
  /** A column that was taken for titles, and could as well hold codes. */
  codeLikeTitles?: string
}

const CODE_ROLES: Role[] = ['code', 'shortUrl', 'moreCodes']
const OTHER_URLS: (Role | undefined)[] = [
  'shortUrl',
  'fallbackUrl',
  'domain',
  'moreCodes',
  'iosUrl',
  'androidUrl',
  'desktopUrl',
]

const mostlyUrls = (values: string[]) => values.filter(looksLikeUrl).length > values.length / 2

/** Gives each column its role: by the options, else by its heading, else by what `data` shows in it. */
export function layoutOf(header: string[] | undefined, data: Row[], options: ImportOptions): Layout {
  const headings = header?.map((cell) => cell.trim()) ?? []
  const width = header ? headings.length : Math.max(0, ...data.map(({ cells }) => cells.length))
  if (width > MAX_COLUMNS) throw new TooLargeError(`The file has over ${MAX_COLUMNS} columns`)
  const all = Array.from({ length: width }, (_, column) => column)
  const labels = all.map((column) => headings[column] || `column ${column + 1}`)
  const layout: Layout = {
    columns: {},
    signs: [],
    further: [],
    roles: all.map(() => undefined),
    labels,
    unused: [],
  }
  const { columns, roles } = layout
  const isFree = (column: number) => !roles[column]
  const filled = (column: number) => data.map((row) => urlIn(row, column).trim()).filter(Boolean)
  const either = (some: number[]) =>
    some
      .slice(0, 10)
      .map((column) => labels[column])
      .join(' or ')
  const headed = (role: Role) =>
    all
      .filter((column) => isFree(column) && roleOf(headings[column] ?? '') === role)
      .sort((a, b) => rankOf(headings[a] ?? '') - rankOf(headings[b] ?? ''))

  function give(role: Single, column: number | undefined): void {
    if (column === undefined || columns[role] !== undefined) return
    columns[role] = column
    roles[column] = role
  }

  function named(option: 'urlColumn' | 'codeColumn', name: string): number {
    const column = /^\d+$/.test(name)
      ? Number(name) - 1
      : labels.includes(name)
        ? labels.indexOf(name)
        : labels.findIndex((label) => plain(label) === plain(name))
    if (column < 0 || column >= width)
      throw new UnclearFileError(
        option,
        `The file has no column '${name}'`,
        `name another with ${option}`,
        labels,
      )
    if (!isFree(column))
      throw new UnclearFileError(
        option,
        'One column cannot hold both codes and destinations',
        `name another with ${option}`,
        labels,
      )
    return column
  }

  function findDestinations(): number | undefined {
    const holding = (test: (values: string[]) => boolean) =>
      all.filter(
        (column) =>
          isFree(column) && !OTHER_URLS.includes(roleOf(headings[column] ?? '')) && test(filled(column)),
      )
    const candidates =
      [headed('url'), headed('link'), holding(mostlyUrls)].find((found) => found.length > 0) ??
      holding((values) => !header && (width === 1 || values.some(hasScheme)))
    if (candidates.length === 0) throw new NoLinksError(labels)
    const long =
      candidates.length === 2 ? candidates.filter((column) => !areShortUrls(filled(column))) : candidates
    if (long.length === 1) return long[0]
    throw new UnclearFileError(
      'urlColumn',
      `The destination could be in ${either(candidates)}`,
      'name its column with urlColumn',
      labels,
    )
  }

  function findCodes(): void {
    give('shortUrl', headed('link')[0])
    if (CODE_ROLES.some((role) => roles.includes(role) && role !== 'moreCodes')) return
    const unused = all
      .filter(isFree)
      .map((column): Unused => ({ column, heading: headings[column] ?? '', values: filled(column) }))
      .filter(({ values }) => values.length > 0)
    const { sure, doubtful } = findCodeColumn(unused, data.length)
    const alone = !header && unused.length === 1 ? unused[0] : undefined
    const found = sure ?? (alone && doubtful[0])
    if (found) {
      give(
        mostlyUrls(found.values) &&
          areShortUrls(found.values) &&
          found.values.every((value) => value.includes('/'))
          ? 'shortUrl'
          : 'code',
        found.column,
      )
      if (header) layout.guessedCodes = found.heading
    } else if (doubtful.length > 0) {
      const cause = `The codes could be in ${either(doubtful.map(({ column }) => column))}`
      throw new UnclearFileError(
        'codeColumn',
        cause,
        "name their column with codeColumn, or give 'none'",
        labels,
      )
    } else give('title', alone?.column)
    const isDoubtful =
      !found && columns.title !== undefined && (!header || plain(labels[columns.title] ?? '') === 'name')
    if (isDoubtful && filled(columns.title ?? 0).some((value) => areCodes([value], 1)))
      layout.codeLikeTitles = labels[columns.title ?? 0]
  }

  if (options.codeColumn && options.codeColumn !== 'none') {
    const column = named('codeColumn', options.codeColumn)
    give(roleOf(headings[column] ?? '') === 'shortUrl' ? 'shortUrl' : 'code', column)
  }
  give('url', options.urlColumn ? named('urlColumn', options.urlColumn) : findDestinations())
  for (const role of SINGLES)
    if (role !== 'link' && !(options.codeColumn && CODE_ROLES.includes(role))) give(role, headed(role)[0])
  for (const column of all.filter(isFree)) {
    const role = roleOf(headings[column] ?? '')
    const field = role === 'further' && furtherField(labels[column] ?? '')
    if (field) layout.further.push([field, column])
    else if (role && isSign(role)) layout.signs.push([role, column])
    else continue
    roles[column] = role
  }
  if (!options.codeColumn) findCodes()
  layout.unused = all.filter((column) => isFree(column) && (headings[column] || filled(column).length > 0))
  return layout
}
