import { NewLink } from '../../../schemas/links.js'
import { isAcceptableHash } from '../../platform/passwords.js'
import { HttpError, InvalidParameterError } from '../../platform/status-pages/errors.js'
import { check } from '../../platform/validation.js'
import { type Layout, type Role, splitShortUrl, urlIn } from './columns.js'
import { type DateStyle, parseDate } from './dates.js'
import { unguarded } from './export.js'
import { invalidFile, type Row } from './file.js'

/** One link that a row asks for. `input` has only the fields that the file has columns for. */
export interface Entry {
  input: NewLink
  /** The host that the file gives the short URL. */
  host?: string
  history: { createdAt?: Date; updatedAt?: Date; total: number; bots: number; generated: boolean }
  passwordHash?: string
  /** It had a password, and the file does not hold it. */
  lostPassword: boolean
}

const YES = /^(true|yes|y|1|x|on)$/i
const NO = /^(false|no|n|0|off|)$/i
/** How people keep a spreadsheet from taking 007 for a number. */
const KEPT_AS_TEXT = /^(?:="(.*)"|'([\d.e+-]+))$/i
/** A quote that was left open, and closed by one in a later row. */
const RUNAWAY_QUOTE = /^"[^\r\n]*[\r\n].*:\/\//s
const NOTHING = /^(NULL|\\N)$/
const NO_VALUE = /^(-|–|—|n\/?a|none|never|null|0000-00-00.*)$/i

function json(text: string, role: Role): unknown {
  try {
    return JSON.parse(text)
  } catch {
    throw new InvalidParameterError(role, 'is not valid JSON')
  }
}

function listIn(text: string, role: Role): unknown[] {
  const parsed = /^\[(["{].*)?\]$/s.test(text) ? json(text, role) : undefined
  if (Array.isArray(parsed))
    return parsed.map((item: unknown) =>
      typeof item === 'object' && item && 'name' in item ? item.name : item,
    )
  return text
    .split(text.includes('|') ? '|' : /[,;\n]/)
    .map((item) => item.trim())
    .filter(Boolean)
}

type Address = ReturnType<typeof splitShortUrl>

/** A spreadsheet turns a code such as 007 or 1e5 into a number, and leaves the short URL beside it whole. */
function mainAddress(code: string | undefined, short: Address | undefined): Address | undefined {
  if (!code || (short?.code && Number(code.replace(',', '.')) === Number(short.code))) return short
  return /^https?:\/\/|^\//i.test(code) ? splitShortUrl(code) : { code }
}

export function entriesOf(row: Row, { columns, width, labels }: Layout, dates: DateStyle): Entry[] {
  if (row.cells.some((cell, column) => column >= width && cell.trim())) {
    throw invalidFile(
      `This row has ${row.cells.length} cells, and the header ${width}; a cell with a separator in it needs quotes`,
    )
  }
  const isOwn = columns.format !== undefined
  if (!isOwn && !row.names && row.cells.some((cell) => RUNAWAY_QUOTE.test(cell)))
    throw invalidFile(
      'A quote in this row is not closed, and takes in rows below it: close it, and import again',
    )
  const badCell = (role: Role, problem: string) =>
    new HttpError(400, 'invalid-parameter', `The cell under '${labels[columns[role] ?? -1]}' ${problem}`)

  /** `undefined` with no such column. Waypost's own exports are taken to the letter. */
  function text(role: Role): string | undefined {
    const column = columns[role]
    if (column === undefined) return undefined
    const cell =
      (role === 'url' || role === 'shortUrl' || role === 'fallbackUrl'
        ? urlIn(row, column)
        : row.cells[column]) ?? ''
    if (isOwn) return row.names ? cell : unguarded(cell)
    if (cell.includes('\ufffd')) throw badCell(role, "has a character that the file's encoding has lost")
    const trimmed = cell.replaceAll('\0', '').trim().replace(KEPT_AS_TEXT, '$1$2')
    return NOTHING.test(trimmed) && role !== 'code' ? '' : trimmed
  }
  /** `null` for an empty cell. */
  function value<T>(
    role: Role,
    read: (cell: string) => T | undefined,
    expected: string,
  ): T | null | undefined {
    const cell = text(role)
    if (cell === undefined) return undefined
    if (!cell || NO_VALUE.test(cell)) return null
    const result = read(role === 'fallbackUrl' ? cell : cell.normalize('NFKC'))
    if (result === undefined) throw badCell(role, `must be ${expected}, not '${cell.slice(0, 40)}'`)
    return result
  }
  const date = (role: Role) => value(role, (cell) => (cell === '0' ? null : parseDate(cell, dates)), 'a date')
  const flag = (role: Role) =>
    value(role, (cell) => (YES.test(cell) ? true : NO.test(cell) ? false : undefined), 'true or false')
  const count = (role: Role) =>
    value(
      role,
      (cell) => {
        if (/^\d(\.\d+)?e\+?\d+$/i.test(cell))
          return Number.isSafeInteger(Number(cell)) ? Number(cell) : undefined
        const digits =
          /^(\d{1,15})(?:[.,]00?)?$/.exec(cell)?.[1] ??
          /^\d{1,3}([,.'’\s]\d{2,3}){0,3}[,.'’\s]\d{3}$/.exec(cell)?.[0].replace(/\D/g, '')
        return digits === undefined ? undefined : Number(digits)
      },
      'a whole number',
    )
  const iso = (time: Date | null | undefined) => time && time.toISOString()

  const [tags, rules, password = '', passwordHash] = [
    text('tags'),
    text('rules'),
    text('password'),
    text('passwordHash') || undefined,
  ]
  if (passwordHash && !isAcceptableHash(passwordHash))
    throw new InvalidParameterError('passwordHash', 'must be an argon2id hash of moderate cost')
  // Other services export whether there is a password, or a hash of their own.
  const withheld = YES.test(password) || /^(\$\w+\$|\*+$)/.test(password)
  const maxVisits = count('maxVisits')
  const input = check(NewLink, {
    url: text('url'),
    title: text('title'),
    tags: tags === undefined ? undefined : listIn(tags, 'tags'),
    startsAt: iso(date('startsAt')),
    expiresAt: iso(date('expiresAt')),
    maxVisits: maxVisits === 0 ? null : maxVisits,
    fallbackUrl: value('fallbackUrl', (cell) => cell, 'a URL'),
    password: withheld || NO.test(password) ? undefined : password,
    disabled: flag('disabled'),
    redirectStatus: count('redirectStatus'),
    forwardQuery: flag('forwardQuery'),
    crawlable: flag('crawlable'),
    rules: rules === undefined ? undefined : json(rules || '[]', 'rules'),
  })
  const total = count('total') ?? 0
  const history = {
    createdAt: date('createdAt') ?? undefined,
    updatedAt: date('updatedAt') ?? undefined,
    total,
    bots: Math.min(count('bots') ?? 0, total),
    generated: flag('generated') === true,
  }
  const lostPassword = (withheld || flag('hasPassword') === true) && !passwordHash && !input.password

  const [code, shortUrl] = [text('code'), text('shortUrl')]
  const short = shortUrl ? splitShortUrl(shortUrl) : undefined
  const main = mainAddress(code, short)
  const host = isOwn ? text('domain') : (main?.host ?? short?.host ?? text('domain'))
  const more = listIn(text('moreCodes') ?? '', 'moreCodes')
    .map((item) => splitShortUrl(String(item)))
    .filter((other) => other.code !== main?.code)

  // The visits were counted once, so they go to the row's first code alone.
  return [...(main || more.length === 0 ? [{ code: main?.code, host }] : []), ...more].map(
    (address, index) => ({
      input: { ...input, code: address.code },
      host: address.host,
      history: index === 0 ? history : { ...history, total: 0, bots: 0 },
      passwordHash,
      lostPassword,
    }),
  )
}
