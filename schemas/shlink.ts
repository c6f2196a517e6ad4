import { type Static, type TSchema, Type } from '@sinclair/typebox'
import { Nullable, OneOf, Strict, Time } from './primitives.js'

const Text = Nullable(Type.String())
const Maybe = <T extends TSchema>(schema: T) => Type.Optional(Nullable(schema))
const Flag = Type.Optional(Type.Boolean())
const Names = Type.Optional(Type.Array(Type.String(), { maxItems: 100 }))
const TagMode = Type.Optional(OneOf(['any', 'all']))
const orderedBy = (...fields: string[]) =>
  Type.Optional(OneOf(fields.flatMap((field) => [`${field}-ASC`, `${field}-DESC`])))

export const MAX_ITEMS = 50_000
const Paging = {
  page: Type.Optional(Type.Integer({ minimum: 1, maximum: 1e9 })),
  itemsPerPage: Type.Optional(Type.Integer({ minimum: -1, maximum: MAX_ITEMS })),
}
export type Paging = Partial<Record<keyof typeof Paging, number>>

const Pagination = Type.Object(
  Object.fromEntries(
    ['currentPage', 'pagesCount', 'itemsPerPage', 'itemsInCurrentPage', 'totalItems'].map((name) => [
      name,
      Type.Integer(),
    ]),
  ),
)
export const Paged = <T extends TSchema>(item: T) =>
  Type.Object({ data: Type.Array(item), pagination: Pagination })
export interface Paged<T> {
  data: T[]
  pagination: { pagesCount: number; totalItems: number }
}

export const VisitsSummary = Type.Object({
  total: Type.Integer(),
  nonBots: Type.Integer(),
  bots: Type.Integer(),
})

export const ShortUrl = Type.Object({
  shortCode: Type.String(),
  shortUrl: Type.String(),
  longUrl: Type.String(),
  dateCreated: Time,
  visitsSummary: VisitsSummary,
  tags: Type.Array(Type.String()),
  meta: Type.Object({
    validSince: Nullable(Time),
    validUntil: Nullable(Time),
    maxVisits: Nullable(Type.Integer()),
  }),
  domain: Text,
  title: Text,
  crawlable: Type.Boolean(),
  forwardQuery: Type.Boolean(),
  hasRedirectRules: Type.Boolean(),
})
export type ShortUrl = Static<typeof ShortUrl>

// Shlink's own forms send numbers as text, and empty text for no value. It ignores fields that it does not know.
const Loose = Type.Optional(Type.Unsafe<string | number | null>({ type: ['integer', 'string', 'null'] }))
export const ShortUrlEdit = Type.Object({
  longUrl: Type.Optional(Type.String()),
  validSince: Maybe(Type.String()),
  validUntil: Maybe(Type.String()),
  maxVisits: Loose,
  tags: Maybe(Type.Array(Type.String())),
  title: Maybe(Type.String()),
  crawlable: Maybe(Type.Boolean()),
  forwardQuery: Maybe(Type.Boolean()),
  deviceLongUrls: Type.Optional(Type.Unknown()),
})
export type ShortUrlEdit = Static<typeof ShortUrlEdit>

export const NewShortUrl = Type.Object({
  ...ShortUrlEdit.properties,
  longUrl: Type.String(),
  customSlug: Maybe(Type.String()),
  pathPrefix: Maybe(Type.String()),
  findIfExists: Maybe(Type.Boolean()),
  domain: Maybe(Type.String()),
  shortCodeLength: Loose,
})
export type NewShortUrl = Static<typeof NewShortUrl>
export const CodeLength = Type.Object({
  shortCodeLength: Type.Optional(Type.Integer({ minimum: 4, maximum: 100 })),
})

export const InDomain = Type.Object({ domain: Type.Optional(Type.String()) })
const Dates = { startDate: Type.Optional(Time), endDate: Type.Optional(Time) }

export const ShortUrlQuery = Type.Object({
  ...Paging,
  ...Dates,
  ...InDomain.properties,
  searchTerm: Type.Optional(Type.String({ maxLength: 512 })),
  'tags[]': Names,
  tagsMode: TagMode,
  'excludeTags[]': Names,
  excludeTagsMode: TagMode,
  orderBy: orderedBy('longUrl', 'shortCode', 'dateCreated', 'title', 'visits', 'nonBotVisits'),
  excludeMaxVisitsReached: Flag,
  excludePastValidUntil: Flag,
  apiKeyName: Type.Optional(Type.String()),
})

export const RedirectRule = Type.Object({
  priority: Type.Optional(Type.Integer()),
  longUrl: Type.String(),
  conditions: Type.Array(
    Type.Object({ type: Type.String(), matchKey: Maybe(Type.String()), matchValue: Maybe(Type.String()) }),
  ),
})
export type RedirectRule = Static<typeof RedirectRule>
export const RedirectRules = Type.Object({
  defaultLongUrl: Type.String(),
  redirectRules: Type.Array(RedirectRule),
})

export const VisitQuery = Type.Object({ ...Paging, ...Dates, ...InDomain.properties, excludeBots: Flag })
export type VisitQuery = Static<typeof VisitQuery>
export const OrphanType = OneOf(['invalid_short_url', 'base_url', 'regular_404'])

const Place = {
  cityName: Type.String(),
  countryCode: Type.String(),
  countryName: Type.String(),
  regionName: Type.String(),
  timezone: Type.String(),
}
export const ShlinkVisit = Type.Object({
  referer: Type.String(),
  date: Time,
  userAgent: Type.String(),
  visitLocation: Nullable(
    Type.Object({ ...Place, latitude: Type.Number(), longitude: Type.Number(), isEmpty: Type.Boolean() }),
  ),
  potentialBot: Type.Boolean(),
  visitedUrl: Text,
  redirectUrl: Text,
  type: Type.Optional(OrphanType),
})
export type ShlinkVisit = Static<typeof ShlinkVisit>

export const TagQuery = Type.Object({
  ...Paging,
  searchTerm: Type.Optional(Type.String()),
  orderBy: orderedBy('tag', 'shortUrlsCount', 'visits', 'nonBotVisits'),
})
export type TagQuery = Static<typeof TagQuery>
export const TagInfo = Type.Object({
  tag: Type.String(),
  shortUrlsCount: Type.Integer(),
  visitsSummary: VisitsSummary,
})

export const Redirects = Type.Object({
  baseUrlRedirect: Text,
  regular404Redirect: Text,
  invalidShortUrlRedirect: Text,
})
export const RedirectsChange = Strict({ domain: Type.String(), ...Type.Partial(Redirects).properties })
export const Domains = Type.Object({
  domains: Type.Object({
    data: Type.Array(Type.Object({ domain: Type.String(), isDefault: Type.Boolean(), redirects: Redirects })),
    defaultRedirects: Redirects,
  }),
})
export type Domains = Static<typeof Domains>
