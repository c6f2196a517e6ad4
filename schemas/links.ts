import { type Static, Type } from '@sinclair/typebox'
import { Host, MAX_ALLOWED_HOSTS } from './domains.js'
import { Destination, MAX_TAGS, Settable } from './link-fields.js'
import {
  Clearable,
  ErrorBody,
  Id,
  Nullable,
  OneOf,
  Page,
  Paging,
  Person,
  Strict,
  Time,
} from './primitives.js'

export {
  Card,
  Conditions,
  MAX_TAG_LENGTH,
  MAX_TAGS,
  MAX_TITLE_LENGTH,
  Rule,
  Settable,
  TagName,
} from './link-fields.js'

/** In bytes: enough for a link with the largest rules. */
export const LINK_BODY_LIMIT = 2 ** 20

const Count = Type.Integer({ minimum: 0, maximum: 1e15 })

const Stale = Type.Optional(
  Type.Boolean({ description: 'Given, as true, only when the totals may lack the latest visits' }),
)

export const VisitCounts = Type.Object(
  { total: Count, people: Count, bots: Count, stale: Stale },
  { title: 'VisitCounts' },
)
export type VisitCounts = Static<typeof VisitCounts>

const HealthState = OneOf(['ok', 'broken', 'unknown'])
export const Health = Type.Object(
  {
    state: HealthState,
    status: Nullable(Type.Integer({ description: 'Of the worst destination; null if it gave no answer' })),
    checkedAt: Time,
  },
  { title: 'Health' },
)
export type Health = Static<typeof Health>

export const MAX_BLOCKED_REASON_LENGTH = 500

export const BlockCauses = Type.Object(
  {
    byAdmin: Type.Boolean({ description: 'An admin has blocked this very link' }),
    hosts: Type.Array(Type.String(), { description: 'The blocked hosts that it leads to' }),
  },
  { title: 'BlockCauses' },
)

export const MAX_ALIASES = 20

export const Place = Type.Object({ code: Type.String(), domain: Nullable(Host) }, { title: 'Place' })
export const Address = Strict(
  { code: Type.String(), domain: Type.Optional(Nullable(Host)) },
  { title: 'Address' },
)

export const Link = Type.Object(
  {
    code: Type.String(),
    domain: Nullable(Host),
    shortUrl: Type.String(),
    aliases: Type.Array(Place, { description: 'Its other addresses' }),
    ...Settable,
    hasPassword: Type.Boolean(),
    visits: VisitCounts,
    lastVisitAt: Nullable(Type.String({ ...Time, description: 'It may lag, as the totals may' })),
    createdAt: Time,
    updatedAt: Time,
    workspace: Nullable(Type.String({ description: 'Its id; null for an anonymous link' })),
    createdBy: Nullable(Person),
    managedBy: Nullable(Type.String({ description: 'The file whose next sync would undo an edit' })),
    blocked: Type.Boolean({ description: 'An admin has taken it down' }),
    blockedReason: Nullable(
      Type.String({ description: 'What the admin wrote, or else the blocked hosts. No visitor sees it' }),
    ),
    blockCauses: Nullable(BlockCauses),
    health: Nullable(Health),
  },
  { title: 'Link' },
)
export type Link = Static<typeof Link>

const Changeable = Type.Partial(
  Strict({
    ...Clearable(Settable),
    url: Destination,
    password: Nullable(Type.String({ minLength: 1, maxLength: 1024 })),
    aliases: Nullable(
      Type.Array(Address, {
        maxItems: MAX_ALIASES,
        description: "Its other addresses. One that names no domain is on the link's own",
      }),
    ),
  }),
)

export const LinkChange = Strict({
  ...Changeable.properties,
  code: Type.Optional(
    Type.String({ description: 'Renames the link. The address that it had becomes an alias' }),
  ),
  domain: Type.Optional(
    Nullable(Type.String({ ...Host, description: 'The same; null for the default domain' })),
  ),
  workspace: Type.Optional(Type.String({ ...Id, description: 'Moves the link to this workspace' })),
  blocked: Type.Optional(Type.Boolean({ description: 'Admins: takes the link down, or frees it' })),
  blockedReason: Type.Optional(
    Nullable(
      Type.String({
        maxLength: MAX_BLOCKED_REASON_LENGTH,
        description: "Admins: tells the link's workspace why it is blocked",
      }),
    ),
  ),
})
export type LinkChange = Static<typeof LinkChange>

export const NewLink = Strict({
  ...Changeable.properties,
  url: Destination,
  code: Type.Optional(Nullable(Type.String({ description: 'Generated unless given' }))),
  domain: Type.Optional(
    Nullable(
      Type.String({ ...Host, description: "The workspace's default unless given; null for the service's" }),
    ),
  ),
})
export type NewLink = Static<typeof NewLink>

/** Each link is checked by itself, so that a bad one fails alone. */
export const Batch = Strict({
  links: Type.Array(Type.Unknown({ 'x-documented-as': NewLink }), {
    maxItems: 1000,
  }),
})
export const BatchResult = Type.Object({ items: Type.Array(Type.Union([Link, ErrorBody])) })

export const CodeParams = Type.Object({ code: Type.String() })
export const DomainQuery = Type.Object({ domain: Type.Optional(Host) })
export const Fresh = Type.Optional(
  Type.Boolean({
    description:
      'Whether to wait up to two seconds for the latest visits. Unless given, a read does and a change does not',
  }),
)
export const ReadQuery = Type.Object({ ...DomainQuery.properties, fresh: Fresh })
export const ExternalIdParams = Type.Object({ externalId: Type.String({ minLength: 1, maxLength: 200 }) })

export const DeleteQuery = Type.Object({
  ...DomainQuery.properties,
  purge: Type.Optional(Type.Boolean({ description: 'Erase it at once, rather than put it in the trash' })),
})
export const IfMatch = Type.Object({
  'if-match': Type.Optional(
    Type.String({ description: "The link's ETag; if the link has changed since, the answer is 412" }),
  ),
})
/** Which link: a code, on the default domain unless another is named. */
export interface LinkAddress {
  code: string
  domain?: string | null
}

export const Everyones = Type.Optional(
  Type.Boolean({ description: "Admins: everyone's links, not only one's own" }),
)

const Tags = (description: string) =>
  Type.Optional(
    Type.Unsafe<string | string[]>({
      type: ['string', 'array'],
      items: Type.String(),
      minItems: 1,
      maxItems: MAX_TAGS,
      description,
      'x-expected': `a tag, or a list of 1 to ${MAX_TAGS}`,
    }),
  )

export const LinkFilter = Type.Object({
  q: Type.Optional(Type.String({ maxLength: 512, description: 'Literal text in the code, URL or title' })),
  search: Type.Optional(
    Type.String({
      maxLength: 2048,
      description: 'Starts of words in the code, title, tags, notes or destinations; or a short URL',
    }),
  ),
  status: Type.Optional(OneOf(['active', 'scheduled', 'ended', 'disabled', 'blocked'])),
  host: Type.Optional(Type.String({ ...Host, description: 'A destination is on this host or a subdomain' })),
  outsideHosts: Type.Optional(
    Type.Unsafe<string | string[]>({
      type: ['string', 'array'],
      items: Host,
      minItems: 1,
      maxItems: MAX_ALLOWED_HOSTS,
      description: 'A destination is on none of these hosts and their subdomains',
      'x-expected': `a host, or a list of 1 to ${MAX_ALLOWED_HOSTS}`,
    }),
  ),
  health: Type.Optional(HealthState),
  createdBy: Type.Optional(Id),
  externalId: Type.Optional(Type.String({ minLength: 1, maxLength: 200 })),
  tag: Tags('Links that have all of these'),
  notTag: Tags('Links that have none of these'),
  unvisitedSince: Type.Optional(
    Type.String({ ...Time, description: 'Links with no visit from this time on' }),
  ),
  ownerless: Type.Optional(
    Type.Boolean({ description: 'With `all`: links whose user was deleted and left them to nobody' }),
  ),
  domain: Type.Optional(Host),
  from: Type.Optional(Time),
  to: Type.Optional(Time),
  all: Everyones,
})
export type LinkFilter = Static<typeof LinkFilter>

export const LinkSort = Type.Optional(
  OneOf(['createdAt', '-createdAt', 'visits', '-visits', 'updatedAt', '-updatedAt']),
)
export const LinkQuery = Type.Object({
  ...LinkFilter.properties,
  sort: LinkSort,
  count: Type.Optional(Type.Boolean({ description: 'Add `total`' })),
  fresh: Fresh,
  ...Paging,
})
export type LinkQuery = Static<typeof LinkQuery>

export const Tag = Type.Object(
  { name: Type.String(), links: Count, visits: Count, bots: Count, stale: Stale },
  { title: 'Tag' },
)
export type Tag = Static<typeof Tag>

export const TagPage = Type.Object({ ...Page(Tag).properties, stale: Stale })
export const LinkPage = Type.Object({
  ...Page(Link).properties,
  total: Type.Optional(Type.Integer()),
  stale: Stale,
  staleOrder: Type.Optional(
    Type.Boolean({
      description:
        'Given, as true, only when an order by visits, or `unvisitedSince`, may lack the latest ones',
    }),
  ),
})

const Outcome = Type.Object({ value: Type.Integer(), description: Type.String() })
export const Shorten = Strict({ url: Destination })
export const Shortened = Type.Object({
  statusCode: Outcome,
  data: Type.String(),
  shortUrl: Type.String(),
  domain: Type.Optional(Type.String({ description: 'Given unless it is the default one' })),
})
export const Counted = Type.Object({ statusCode: Outcome, data: Count, stale: Stale })
