import { DAY_MS } from '../../platform/durations.js'
export interface DateStyle {
  order?: 'dmy' | 'mdy'
  /** Some workbooks count their days from 1904. */
  from1904?: boolean
  /** Places a time that names no zone. Without it, such a time is UTC. */
  place?: (shown: number) => number
}

export const MONTHS = [
  'january',
  'february',
  'march',
  'april',
  'may',
  'june',
  'july',
  'august',
  'september',
  'october',
  'november',
  'december',
]
const TIME =
  /(?:t|,? (?:at )?)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?(?:([ap])\.?m\.?)? ?(z|utc|gmt)?(?:([+-])(\d\d?)(?::?(\d\d))?(?: [a-z]{3,5})?)?(?: \(.*\))?$/
const NUMERIC = /^(\d{1,2})[-/.] ?(\d{1,2})[-/.] ?(\d{4}|\d{2})(?!\d)/
const EXACT = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/
const COMPACT = /^((?:19|20)\d{6})t?(\d\d)(\d\d)(\d\d)(z?)$/

/** What a date such as 03/04/2031 shows about the order of day and month. */
export function orderShownBy(text: string): 'dmy' | 'mdy' | 'either' | undefined {
  const [first = 0, second = 0] = NUMERIC.exec(text.trim())?.slice(1).map(Number) ?? []
  if (first === second || (first > 12 && second > 12)) return undefined
  return first > 12 ? 'dmy' : second > 12 ? 'mdy' : 'either'
}

function fromNumber(
  text: string,
  { from1904, place = (shown) => shown }: DateStyle,
  dayEnd: number,
): number | undefined {
  const value = Number(text.replace(',', '.'))
  // Unix time in milli-, micro- or nanoseconds.
  if (/^\d{12,13}(\d{3}){0,2}$/.test(text)) return Number(text.slice(0, text.length % 3 === 0 ? 12 : 13))
  if (/^\d{9,10}([.,]\d+)?$/.test(text)) return Math.round(value * 1000)
  // Excel's days, to the second; five digits keep a bare year from passing for one.
  return /^\d{5}([.,]\d+)?$/.test(text)
    ? place(
        Math.round((value - (from1904 ? 24107 : 25569)) * 86_400) * 1000 +
          (Number.isInteger(value) ? dayEnd : 0),
      )
    : undefined
}

function dayParts(text: string, order: DateStyle['order']): (string | number | undefined)[] | undefined {
  const yearFirst = /^(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})$/.exec(text) ?? /^(\d{4})(\d\d)(\d\d)$/.exec(text)
  if (yearFirst) return yearFirst.slice(1)
  const numeric = NUMERIC.exec(text)
  if (numeric?.[0] === text)
    return order === 'mdy' ? [numeric[3], numeric[1], numeric[2]] : [numeric[3], numeric[2], numeric[1]]

  const words = text
    .replace(/^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? /, '')
    .replace(/(?<=\d)(st|nd|rd|th)/, '')
    .split(/[-/., ]+/)
  const name = words.find((word) => /^[a-z]{3,}$/.test(word)) ?? '?'
  const [day, year] = words.filter((word) => /^\d+$/.test(word))
  const month = MONTHS.findIndex((known) => known.startsWith(name)) + 1
  if (words.length !== 3 || !month || !day || !year) return undefined
  return day.length === 4 ? [day, month, year] : [year, month, day]
}

/** Reads the usual spellings of a time. A day with no time gives its first moment, or with `through` its last. */
export function parseDate(input: string, style: DateStyle, through = false): Date | undefined {
  const dayEnd = through ? DAY_MS - 1 : 0
  const exact = EXACT.test(input) ? new Date(input) : undefined
  if (exact?.getUTCDate() === Number(input.slice(8, 10))) return exact
  const text = input.slice(0, 100).trim().toLowerCase().replace(/\s+/g, ' ').replace(COMPACT, '$1 $2:$3:$4$5')
  const counted = /^[\d.,]+$/.test(text) ? fromNumber(text, style, dayEnd) : undefined
  if (counted !== undefined) return new Date(counted)

  const time = TIME.exec(text)
  const [year, month = 0, day] = dayParts(text.slice(0, time?.index), style.order)?.map(Number) ?? []
  if (year === undefined) return undefined
  // Spreadsheets read two-digit years in this century, nearly all; links are not older than 1970.
  const midnight = new Date(Date.UTC(year < 100 ? year + (year < 70 ? 2000 : 1900) : year, month - 1, day))
  if (midnight.getUTCMonth() !== month - 1 || midnight.getUTCDate() !== day) return undefined

  const [
    ,
    hours = 0,
    minutes = 0,
    seconds = 0,
    fraction = '',
    half,
    utc,
    sign,
    zoneHours = 0,
    zoneMinutes = 0,
  ] = time ?? []
  if (+hours > (half ? 12 : 23) || +minutes > 59 || +seconds > 59 || +zoneHours > 14) return undefined
  const hour = half ? (+hours % 12) + (half === 'p' ? 12 : 0) : +hours
  const offset = Number(`${sign ?? '+'}1`) * (+zoneHours * 60 + +zoneMinutes)
  const ofDay = ((hour * 60 + +minutes - offset) * 60 + +seconds) / 86_400
  const shown =
    midnight.getTime() +
    (time ? Math.round(ofDay * DAY_MS) : dayEnd) +
    Number(fraction.padEnd(3, '0').slice(0, 3))
  return new Date(utc || sign || !style.place ? shown : style.place(shown))
}
