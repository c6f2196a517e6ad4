import type { FastifyInstance } from 'fastify'
import { mapInSlices } from '../../plugins/platform/slices.js'
import { InvalidParameterError } from '../../plugins/platform/status-pages/errors.js'
import type { Link } from '../../schemas/links.js'
import type { Window } from '../../schemas/primitives.js'
import { MAX_ITEMS, type Paging, type ShortUrl } from '../../schemas/shlink.js'

/** Shlink writes times to the second, with a numeric offset. */
export const atom = (time: string | number): string => `${new Date(time).toISOString().slice(0, 19)}+00:00`

export const summary = (total: number, bots: number) => ({ total, nonBots: total - bots, bots })

export const shortUrlOf = (link: Link): ShortUrl => ({
  shortCode: link.code,
  shortUrl: link.shortUrl,
  longUrl: link.url,
  dateCreated: atom(link.createdAt),
  visitsSummary: summary(link.visits.total, link.visits.bots),
  tags: link.tags,
  meta: {
    validSince: link.startsAt && atom(link.startsAt),
    validUntil: link.expiresAt && atom(link.expiresAt),
    maxVisits: link.maxVisits,
  },
  domain: link.domain,
  title: link.title,
  crawlable: link.crawlable,
  forwardQuery: link.forwardQuery,
  hasRedirectRules: link.rules.length > 0,
})

export const defaultHost = (app: FastifyInstance): string => new URL(app.site.baseUrl()).host
export const hostFor = (app: FastifyInstance, domain: string | undefined) =>
  domain === 'DEFAULT' ? defaultHost(app) : domain

type Items<Item> = Iterable<Item> | AsyncIterable<Item>

/** A size below 1 asks for everything on one page. The page is for `sendJson`, which fills it as it goes out. */
export async function paged<Item, Shown>(
  { page = 1, itemsPerPage = -1 }: Paging,
  load: (window: Window) => Promise<{ items: Items<Item>; total: number }>,
  show: (item: Item) => Shown,
) {
  const all = itemsPerPage < 1
  const { items, total } = await load(
    all ? { offset: 0, limit: MAX_ITEMS } : { offset: (page - 1) * itemsPerPage, limit: itemsPerPage },
  )
  if (all && total > MAX_ITEMS)
    throw new InvalidParameterError('itemsPerPage', `must be given when there are over ${MAX_ITEMS} items`)
  const size = all ? total : itemsPerPage
  const pagination = {
    currentPage: all ? 1 : page,
    pagesCount: Math.ceil(total / size) || 1,
    itemsPerPage: size,
    itemsInCurrentPage: 0,
    totalItems: total,
  }
  function counted(item: Item): Shown {
    pagination.itemsInCurrentPage++
    return show(item)
  }
  return { data: mapInSlices(items, counted), pagination }
}

/** For routes that give such pages. */
export const LARGE_PAGES = { atOnce: 2 }
