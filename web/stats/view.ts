// What the address says about a page of statistics.
import { rangeOf } from '../../schemas/ranges.js'
import type { Facet, Filters, LinkGroup, Period } from '../../schemas/visits.js'
import { changeParams, type Params } from '../address.js'
import { apiUrl } from '../api.js'
import { country, ZONE } from '../format.js'
import { readableUrl } from '../readable.js'

export type Subject = LinkGroup & { code?: string }

export const FACETS: Record<Facet, string> = {
  referrer: 'Referrer',
  country: 'Country',
  region: 'Region',
  city: 'City',
  device: 'Device',
  browser: 'Browser',
  os: 'System',
  channel: 'Channel',
  destination: 'Destination',
  utmSource: 'Source',
  utmMedium: 'Medium',
  utmCampaign: 'Campaign',
}

export function nameIn(facet: Facet, name: string): string {
  if (facet === 'channel' && name === 'qr') return 'QR code'
  return facet === 'country' ? country(name) : facet === 'destination' ? readableUrl(name) : name
}

export const change = (params: Params): void => changeParams({ ...params, pages: '' })

function zoneIn({ zone = ZONE }: Params): string {
  try {
    return new Intl.DateTimeFormat('en', { timeZone: zone }).resolvedOptions().timeZone
  } catch {
    return ZONE
  }
}

export function viewOf(params: Params, { code, ...group }: Subject) {
  const timezone = zoneIn(params)
  const { from, to, interval: usual, preset } = rangeOf(params, timezone)
  const interval = (params.interval as Period['interval']) ?? usual
  const filters: Filters = Object.fromEntries(Object.keys(FACETS).map((facet) => [facet, params[facet]]))
  const visits = { ...group, ...filters, from, to, bots: params.bots as Period['bots'] }
  const stats = { ...visits, interval, timezone, compare: true }
  const path = code ? `/v1/links/${encodeURIComponent(code)}` : '/v1'
  return {
    code,
    preset,
    filters,
    visits,
    stats,
    tableUrl: (table?: string) => apiUrl(`${path}/stats`, { ...stats, format: 'csv', table }),
    visitsUrl: apiUrl(`${path}/visits`, { ...visits, format: 'csv' }),
  }
}

export type View = ReturnType<typeof viewOf>
