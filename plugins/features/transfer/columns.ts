import type { ImportOptions } from '../../../schemas/transfer.js'
import { TooLargeError } from '../../platform/status-pages/errors.js'
import { isCode } from '../links/codes.js'
import { invalidFile, MAX_COLUMNS, type Row } from './file.js'

/** What each column can be called, in lower case without spaces or signs. Earlier names win. */
const NAMES = {
  url: 'longurl destinationurl destination target targeturl originalurl original longlink originallink destinationlink targetlink fullurl redirecturl redirectto redirectsto landingpage',
  /** A destination, unless another column is. */
  link: 'url link urls links href uri website webaddress',
  code: 'code shortcode customcode linkcode slug keyword customslug alias customalias backhalf custombackhalf shortname shortcut key address path',
  shortUrl: 'shorturl shortlink bitlink shortenedurl shortenedlink short',
  moreCodes: 'customlink customlinks custombitlink custombitlinks',
  domain: 'domain',
  title: 'title linktitle name description',
  tags: 'tags tag labels',
  createdAt:
    'createdat created datecreated createddate creationdate createdon timestamp dateadded added date',
  updatedAt: 'updatedat',
  startsAt: 'startsat starts validsince validfrom startdate',
  expiresAt:
    'expiresat expires expireson expiry expirydate expiration expirationdate validuntil expirein enddate',
  total:
    'visits clicks totalvisits totalclicks visitcount visitscount clickcount engagements totalengagements hits',
  bots: 'bots',
  maxVisits: 'maxvisits maxclicks',
  fallbackUrl: 'fallbackurl expiredurl',
  password: 'password',
  hasPassword: 'haspassword passwordprotected',
  passwordHash: 'passwordhash',
  disabled: 'disabled banned',
  redirectStatus: 'redirectstatus',
  forwardQuery: 'forwardquery',
  crawlable: 'crawlable',
  rules: 'rules',
  generated: 'generated',
  format: 'waypostformat',
}
export type Role = keyof typeof NAMES

const ROLES = new Map(
  Object.entries(NAMES).flatMap(([role, names]) =>
    names.split(' ').map((name, rank) => [name, { role: role as Role, rank }] as const),
  ),
)

/** Without a remark in brackets, such as "Created (UTC)". */
const plain = (heading: string) =>
  heading
    .slice(0, 200)
    .toLowerCase()
    .replace(/(?<=\S\s*)\(.*\)/, '')
    .replace(/[^\p{L}\p{N}]/gu, '')

export interface Layout {
  columns: Partial<Record<Role, number>>
  /** The row that the header is in; 0 with none. */
  headerRow: number
  width: number
  /** What to call each column in a message. */
  labels: string[]
  ignored: string[]
}

const hasScheme = (text: string) => /^\s*[a-z][a-z\d+.-]*:\/\//i.test(text)
export const looksLikeUrl = (text: string): boolean =>
  hasScheme(text) || /^\s*([\p{L}\p{N}-]+\.)+\p{L}{2,}(:\d+)?([/?#]\S*)?\s*$/u.test(text)
export const isBlank = (row: Row): boolean => !row.problem && row.cells.every((cell) => !cell.trim())

/** What a cell says, or where it links to if it does not spell a URL out. */
export const urlIn = ({ cells, links }: Row, column: number): string =>
  (hasScheme(cells[column] ?? '') ? cells[column] : (links?.[column] ?? cells[column])) ?? ''

/** The host and the code of a short URL, which exports write with and without a scheme. */
export function splitShortUrl(text: string): { host?: string; code: string } {
  const [, host, path] =
    /^(?:https?:\/\/([^/]+)|([^/]+\.[^/]+)(?=\/))\/?([^?#]*)/i
      .exec(text)
      ?.filter((part) => part !== undefined) ?? []
  const code = (path ?? text).replace(/^\/|\/$/g, '')
  try {
    return { host, code: decodeURIComponent(code) }
  } catch {
    return { host, code }
  }
}

const filled = (rows: Row[], column: number) => rows.map((row) => urlIn(row, column).trim()).filter(Boolean)
const mostlyUrls = (values: string[]) => values.filter(looksLikeUrl).length > values.length / 2

function areShortUrls(values: string[]): boolean {
  const parts = values.map(splitShortUrl)
  return (
    !values.some((value) => /[?#]/.test(value)) &&
    parts.every(({ host, code }) => host?.toLowerCase() === parts[0]?.host?.toLowerCase() && isCode(code))
  )
}

/** How much a row looks like a header: the number of known headings in it. */
export function headerScore(row: Row, options: ImportOptions): number {
  if (row.cells.some(hasScheme)) return 0
  const named = [options.urlColumn, options.codeColumn].flatMap((name) =>
    name && !/^\d+$/.test(name) ? plain(name) : [],
  )
  return row.cells.filter((cell) => ROLES.has(plain(cell)) || named.includes(plain(cell))).length
}

/** The best header among the rows above the first URL, which may be title rows. */
export function findHeader(rows: Row[], options: ImportOptions): Row | undefined {
  let best: { row: Row; score: number } | undefined
  for (const row of rows.slice(0, 50)) {
    const score = headerScore(row, options)
    const hasUrl = row.cells.some((_, column) => looksLikeUrl(urlIn(row, column)))
    if (hasUrl && best) break
    if (!hasUrl && score > (best?.score ?? 0)) best = { row, score }
  }
  return best?.row
}

/** A dump of YOURLS's table has no header unless one is asked for, but its shape is unmistakable. */
export function yourlsHeader(rows: Row[]): Row | undefined {
  const fits = ({ cells: [, url = '', , time = '', , clicks = '', ...more] }: Row) =>
    hasScheme(url) && /^\d{4}-\d\d-\d\d \d\d:/.test(time) && /^\d+$/.test(clicks) && more.length === 0
  return rows.filter(fits).length > rows.length / 2
    ? { number: 0, cells: ['keyword', 'url', 'title', 'timestamp', 'ip', 'clicks'] }
    : undefined
}

function named(option: 'urlColumn' | 'codeColumn', name: string, headings: string[], width: number): number {
  const column = /^\d+$/.test(name)
    ? Number(name) - 1
    : headings.findIndex((heading) => plain(heading) === plain(name))
  if (column < 0 || column >= width)
    throw invalidFile(`The file has no column '${name}', which ${option} names`, option)
  return column
}

/** Gives each column its role: by the options, else by its heading, else by what `data` shows in it. */
export function layoutOf(
  header: Pick<Row, 'number' | 'cells'> | undefined,
  data: Row[],
  options: ImportOptions,
): Layout {
  const headings = header?.cells.map((cell) => cell.trim()) ?? []
  const width = header ? headings.length : Math.max(0, ...data.map(({ cells }) => cells.length))
  if (width > MAX_COLUMNS) throw new TooLargeError(`The file has over ${MAX_COLUMNS} columns`)
  const all = Array.from({ length: width }, (_, column) => column)
  const label = (column: number) => headings[column] || `column ${column + 1}`
  const columns: Layout['columns'] = {}
  const isFree = (column: number) => !Object.values(columns).includes(column)
  const withRole = (role: Role) =>
    all
      .flatMap((column) => {
        const known = ROLES.get(plain(headings[column] ?? ''))
        return known?.role === role && isFree(column) ? [{ column, rank: known.rank }] : []
      })
      .sort((a, b) => a.rank - b.rank)
      .map(({ column }) => column)

  if (options.codeColumn && options.codeColumn !== 'none')
    columns.code = named('codeColumn', options.codeColumn, headings, width)
  if (options.urlColumn) columns.url = named('urlColumn', options.urlColumn, headings, width)
  const byContent = all.filter(
    (column) =>
      isFree(column) &&
      !['shortUrl', 'fallbackUrl', 'domain', 'moreCodes'].includes(
        ROLES.get(plain(headings[column] ?? ''))?.role ?? '',
      ) &&
      mostlyUrls(filled(data, column)),
  )

  if (columns.url === undefined) {
    const candidates =
      [withRole('url'), withRole('link'), byContent, !header && width === 1 ? all : []].find(
        (found) => found.length > 0,
      ) ?? []
    const long =
      candidates.length === 2
        ? candidates.filter((column) => !areShortUrls(filled(data, column)))
        : candidates
    if (candidates.length === 0)
      throw invalidFile(
        "No column holds destinations: head one 'url', or name it with urlColumn",
        'urlColumn',
      )
    if (long.length !== 1)
      throw invalidFile(
        `The destination could be in ${candidates.map(label).join(' or ')}: name its column with urlColumn`,
        'urlColumn',
      )
    columns.url = long[0]
  }
  for (const role of Object.keys(NAMES) as Role[]) {
    const unwanted = options.codeColumn && ['code', 'shortUrl', 'moreCodes'].includes(role)
    if (role !== 'url' && role !== 'link' && !unwanted) columns[role] ??= withRole(role)[0]
  }
  if (!options.codeColumn)
    columns.shortUrl ??=
      withRole('link')[0] ??
      byContent.find(
        (column) => isFree(column) && (columns.code ?? -1) < 0 && areShortUrls(filled(data, column)),
      )

  // Old codes must not be lost to a column that could not be told.
  const unknown = all.filter((column) => isFree(column) && filled(data, column).length > 0)
  if (!header && !options.codeColumn && columns.shortUrl === undefined && unknown.length > 0) {
    const codeLike = unknown.filter((column) => filled(data, column).every(isCode))
    if (unknown.length === 1) columns[codeLike.length > 0 ? 'code' : 'title'] = unknown[0]
    else if (codeLike.length > 0)
      throw invalidFile(
        "With no header, the column of codes is unclear: give its number with codeColumn, or 'none'",
        'codeColumn',
      )
  }
  const ignored = all.filter(
    (column) => isFree(column) && (headings[column] || filled(data, column).length > 0),
  )
  return {
    columns,
    headerRow: header?.number ?? 0,
    width,
    labels: all.map(label),
    ignored: ignored.map(label),
  }
}
