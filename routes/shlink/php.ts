// Shlink is written in PHP, and takes whatever PHP makes of a request. This brings that to one spelling.
import type { FastifyRequest } from 'fastify'
import { parseDate } from '../../plugins/features/transfer/dates.js'
import { InvalidParameterError } from '../../plugins/platform/status-pages/errors.js'

type Values = Record<string, unknown>

const LISTS = ['tags', 'excludeTags']
const TIMES = ['startDate', 'endDate', 'validSince', 'validUntil']
const FLAGS = [
  'excludeBots',
  'excludeMaxVisitsReached',
  'excludePastValidUntil',
  'crawlable',
  'forwardQuery',
  'findIfExists',
]
/** A route that lacks one of these would answer for more than was asked. */
const FILTERS = [
  'tags[]',
  'excludeTags[]',
  'searchTerm',
  'startDate',
  'endDate',
  'excludeBots',
  'excludeMaxVisitsReached',
  'excludePastValidUntil',
  'apiKeyName',
  'type',
  'domain',
]
const OF_MANY = /\/(short-urls|visits|orphan|non-orphan|tags|stats)$/
const DAYS = new Map([
  ['yesterday', -1],
  ['today', 0],
  ['midnight', 0],
  ['tomorrow', 1],
])
const SECONDS = new Map([
  ['sec', 1],
  ['second', 1],
  ['min', 60],
  ['minute', 60],
  ['hour', 3600],
  ['day', 86_400],
  ['week', 604_800],
])

function relativeTime(text: string): Date | undefined {
  const time = new Date()
  const days = DAYS.get(text)
  if (days !== undefined) return new Date(time.setUTCHours(24 * days, 0, 0, 0))
  const [, amount, unit = '', ago] = /^([+-]?\d{1,4}) ?([a-z]+?)s?( ago)?$/.exec(text) ?? []
  const count = Number(amount) * (ago ? -1 : 1)
  if (unit === 'month' || unit === 'year')
    return new Date(time.setUTCMonth(time.getUTCMonth() + count * (unit === 'year' ? 12 : 1)))
  const seconds = SECONDS.get(unit)
  return seconds ? new Date(time.getTime() + count * seconds * 1000) : text === 'now' ? time : undefined
}

/** With slashes, PHP reads the month first. A time with no zone is UTC. What cannot be read is left for the schema to refuse. */
function timeOf(input: string): string {
  const text = input.trim()
  const time = /^@\d{1,11}$/.test(text)
    ? new Date(Number(text.slice(1)) * 1000)
    : (relativeTime(text.toLowerCase()) ??
      (/^(\d{1,7}|\d{9,13})$/.test(text)
        ? undefined
        : parseDate(text, { order: text.includes('/') ? 'mdy' : 'dmy' })))
  return time?.toISOString() ?? input
}

function flagOf(name: string, value: string | number): boolean {
  // Shlink asks only whether `excludeBots` is there.
  return value === '' ? name === 'excludeBots' : !/^(false|0|no|off)$/i.test(String(value))
}

function settleValues(values: Values): void {
  for (const name of TIMES) if (typeof values[name] === 'string') values[name] = timeOf(values[name])
  for (const name of FLAGS) {
    const value = values[name]
    if (typeof value === 'string' || typeof value === 'number') values[name] = flagOf(name, value)
  }
}

function settledQuery(sent: Values): Values {
  const query = Object.create(null) as Values
  for (const [key, value] of Object.entries(sent)) {
    const [, name = key, index] = /^(\w+)\[(.*)\]$/.exec(key) ?? []
    if (index?.includes('[')) throw new InvalidParameterError(name, 'must not be a list of lists')
    if (LISTS.includes(name)) {
      const items = [query[`${name}[]`] ?? [], value].flat().filter((item) => item !== '')
      if (items.length > 0) query[`${name}[]`] = items
    } else if (name === 'orderBy' && index) query.orderBy = `${index}-${String(value)}`
    else if (value !== '' || key === 'excludeBots') query[key] = value
  }
  if (typeof query.orderBy === 'string') {
    const [field, direction = '', ...rest] = query.orderBy.split('-')
    query.orderBy = [field, direction.toUpperCase() || 'ASC', ...rest].join('-')
  }
  if (Number(query.page) < 1) query.page = 1
  if (Number(query.itemsPerPage) < -1) query.itemsPerPage = -1
  settleValues(query)
  return query
}

export async function readQueryAsPhp(request: FastifyRequest): Promise<void> {
  request.query = settledQuery(request.query as Values)
}

export async function readBodyAsPhp({ body, query, method, routeOptions }: FastifyRequest): Promise<void> {
  const { properties = {} } = (routeOptions.schema?.querystring ?? {}) as { properties?: object }
  const stray =
    method !== 'POST' &&
    method !== 'PUT' &&
    OF_MANY.test(routeOptions.url ?? '') &&
    FILTERS.find((name) => name in (query as Values) && !(name in properties))
  if (stray) throw new InvalidParameterError(stray, 'is not a filter of this route')
  if (typeof body !== 'object' || body === null) return
  const values = body as Values
  settleValues(values)
  // PHP writes a list with gaps in its numbering as an object.
  if (typeof values.tags === 'object' && values.tags) values.tags = Object.values(values.tags)
}
