import type { Link } from '../schemas/links.js'
import type { Stats } from '../schemas/visits.js'
import { call, type Connection, firstItems } from './client.js'
import { print, table } from './output.js'

interface ShortenOptions extends Connection {
  code?: string
  domain?: string
  title?: string
  tag?: string[]
  expires?: string
  maxVisits?: number
}

export async function shorten(
  destination: string,
  { url, key, json, workspace, tag: tags, expires: expiresAt, ...rest }: ShortenOptions,
): Promise<void> {
  const fields = { ...rest, tags, expiresAt }
  const path = Object.values(fields).some((value) => value !== undefined) ? '/v1/links' : '/v1/url'
  const link = await call<{ shortUrl: string; data?: string }>({ url, key, workspace }, path, {
    method: 'POST',
    body: { url: destination, ...fields },
  })
  print({ json }, link.data ? { code: link.data, shortUrl: link.shortUrl } : link, link.shortUrl)
}

export async function list({
  url,
  key,
  json,
  limit,
  search,
  find,
  ...filters
}: Connection & { limit: number; search?: string; find?: string }): Promise<void> {
  const links = await firstItems<Link>(
    { url, key },
    '/v1/links',
    { ...filters, q: search, search: find },
    limit,
  )
  const rows = links.map((link) => [link.shortUrl, link.visits.total, link.createdAt.slice(0, 10), link.url])
  print(
    { json },
    links,
    rows.length > 0 ? table([['SHORT URL', 'VISITS', 'CREATED', 'DESTINATION'], ...rows]) : 'No links.',
  )
}

export async function stats(
  code: string | undefined,
  { url, key, json, ...query }: Connection,
): Promise<void> {
  const result = await call<Stats>(
    { url, key },
    code ? `/v1/links/${encodeURIComponent(code)}/stats` : '/v1/stats',
    { query },
  )
  const { total, series, ...rankings } = result
  const section = (title: string, rows: (string | number)[][]) =>
    rows.length > 0 ? [table([[title.toUpperCase(), 'VISITS'], ...rows])] : []
  const sections = [
    ...section(
      'from',
      series.filter(({ visits }) => visits > 0).map(({ at, visits }) => [at, visits]),
    ),
    ...Object.entries(rankings).flatMap(([title, rows]) =>
      section(
        title,
        rows.slice(0, 10).map(({ name, visits }) => [name, visits]),
      ),
    ),
  ]
  print({ json }, result, [`${total} ${total === 1 ? 'visit' : 'visits'}`, ...sections].join('\n\n'))
}
