// A link never comes in more open than it was. Where a sign is unclear, the link comes in disabled.
import { isAcceptableHash } from '../../platform/passwords.js'
import { type Cells, countOf, truthOf } from './cells.js'
import type { Sign } from './headings.js'

/** A field is `undefined` when the file has no column for it, and `null` when the row sets no limit. */
export interface Restrictions {
  startsAt?: Date | null
  expiresAt?: Date | null
  maxVisits?: number | null
  disabled?: boolean
  password?: string
  passwordHash?: string
  redirectStatus?: number
  /** It had a password that the file does not hold, or a protection that Waypost cannot. */
  lost?: 'password' | 'other'
}

const OPEN = /^(active|enabled|live|ok|published|public|approved|valid|working|aktiv|actif|activo|200)$/i
const CLOSED =
  /^(inactive|disabled|banned|blocked|deleted|removed|suspended|paused|revoked|expired|trashed|spam|draft)$/i
const NO_LIMIT = /^(-1|0+(\.0+)?|false|no)$/i
const FOREIGN_HASH =
  /^(\$[\w-]+\$|(pbkdf2|sha|scrypt|bcrypt|argon2|md5|phpass)[\w-]*[:$]|\{\w+\}|[\da-f]{32,}([:.$]\S+)?$|\S+[:.$][\da-f]{32,}$|[\w+/]{22,}==?$)/i
const MASK = /^([*•]+|\[?(redacted|hidden|protected)\]?)$/i
const MAX_VISITS = 1e12
const LAST_YEAR = 9999

const quoted = (text: string) => `'${text.slice(0, 40)}'`

export function restrictionsOf(cells: Cells): Restrictions {
  const found: Restrictions = {}
  if (cells.layout.signs.length === 0) return found
  const lost: [Restrictions['lost'], number][] = []

  function disable(column: number, cause: string): void {
    found.disabled = true
    cells.warn('disabled', column, `${cause}, so the link comes in disabled`)
  }

  /** `null` for no time. */
  function timeIn(column: number): Date | null {
    const text = cells.value(column)
    if (!text || NO_LIMIT.test(text)) return null
    const time = cells.dateOf(text)
    if (time) return time.getUTCFullYear() > LAST_YEAR ? null : time
    if (!truthOf(text)) throw cells.refusal(column, `must be a date, not ${quoted(text)}`)
    disable(column, 'does not say when')
    return null
  }

  function endAt(time: Date | null): void {
    if (!found.expiresAt || (time && time < found.expiresAt)) found.expiresAt = time
  }

  function capAt(visits: number | null): void {
    if (!found.maxVisits || (visits && visits < found.maxVisits)) found.maxVisits = visits
  }

  const isSet = (column: number) => cells.value(column) !== '' && truthOf(cells.value(column)) !== false

  const readers: Record<Sign, (column: number) => void> = {
    startsAt(column) {
      const time = timeIn(column)
      if (!found.startsAt || (time && time > found.startsAt)) found.startsAt = time
    },
    expiresAt: (column) => endAt(timeIn(column)),
    maxVisits(column) {
      const text = cells.value(column)
      const visits = !text || NO_LIMIT.test(text) ? null : countOf(text)
      if (visits === undefined) throw cells.refusal(column, `must be a whole number, not ${quoted(text)}`)
      capAt(visits && Math.min(visits, MAX_VISITS))
    },
    oneTime: (column) => capAt(isSet(column) ? 1 : null),
    disabled(column) {
      found.disabled ??= false
      const text = cells.value(column)
      if (!isSet(column) || OPEN.test(text)) return
      const time = cells.dateOf(text)
      if (time && time > new Date()) endAt(time)
      else if (time || truthOf(text) || CLOSED.test(text)) found.disabled = true
      else disable(column, `is ${quoted(text)}, which is taken for yes`)
    },
    enabled(column) {
      found.disabled ??= false
      const text = cells.value(column)
      if (truthOf(text) || OPEN.test(text)) return
      if (truthOf(text) === false || CLOSED.test(text)) found.disabled = true
      else disable(column, text ? `is ${quoted(text)}, which is taken for no` : 'is empty')
    },
    status(column) {
      found.disabled ??= false
      const text = cells.value(column)
      if (/^30[1278]$/.test(text)) found.redirectStatus = Number(text)
      else if (CLOSED.test(text)) found.disabled = true
      else if (text && !OPEN.test(text) && (!truthOf(text) || text.startsWith('-')))
        disable(column, `is ${quoted(text)}, which may mean that it was switched off`)
    },
    password(column) {
      const text = cells.text(column)
      if (!isSet(column)) return
      if (isAcceptableHash(text)) found.passwordHash = text
      else if (truthOf(text) || MASK.test(text) || FOREIGN_HASH.test(text)) lost.push(['password', column])
      else found.password = text
    },
    passwordHash(column) {
      if (isAcceptableHash(cells.text(column))) found.passwordHash = cells.text(column)
      else if (isSet(column)) lost.push(['other', column])
    },
    hasPassword: (column) => void (isSet(column) && lost.push(['password', column])),
    secret: (column) => void (isSet(column) && lost.push(['other', column])),
  }
  for (const [sign, column] of cells.layout.signs) readers[sign](column)

  // A flag beside a password that is in the file says nothing more. A secret key does.
  const isKept = Boolean(found.password ?? found.passwordHash)
  const [kind, column = 0] =
    lost.find(
      ([, at]) => !isKept || !(cells.layout.roles[at] === 'hasPassword' || truthOf(cells.value(at))),
    ) ?? []
  found.lost = kind
  if (kind === 'other')
    cells.warn(
      'protection-lost',
      column,
      'shows a protection that Waypost cannot hold, so the link comes in disabled: set a password, then enable it',
    )
  return found
}
