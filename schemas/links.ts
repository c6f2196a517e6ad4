import { type Static, Type } from '@sinclair/typebox'
import { Host } from './domains.js'
import { Clearable, ErrorBody, Id, Nullable, OneOf, Paging, Person, Strict, Time } from './primitives.js'

/** In bytes: enough for a link with the largest rules. */
export const LINK_BODY_LIMIT = 2 ** 20

const Destination = Type.String({ description: 'Up to 8,192 characters' })
const Alternatives = Type.Optional(
  Type.Array(Type.String({ minLength: 1, maxLength: 64 }), { minItems: 1, maxItems: 300 }),
)

export const Conditions = Strict(
  {
    device: Alternatives,
    os: Alternatives,
    browser: Alternatives,
    language: Alternatives,
    country: Alternatives,
    ip: Alternatives,
    query: Type.Optional(
      Type.Unsafe<Record<string, string | boolean>>({
        type: 'object',
        maxProperties: 50,
        additionalProperties: { type: ['string', 'boolean'], maxLength: 512 },
        description: 'The value that each key must have; `true` for any value, `false` for an absent key',
      }),
    ),
    after: Type.Optional(Time),
    before: Type.Optional(Time),
  },
  { title: 'Conditions' },
)
export type Conditions = Static<typeof Conditions>

export const Rule = Strict(
  {
    when: Type.Optional(Conditions),
    url: Type.Optional(Destination),
    split: Type.Optional(
      Type.Array(
        Strict(
          { url: Destination, weight: Type.Number({ minimum: 0, maximum: 1_000_000 }) },
          { title: 'Split' },
        ),
        {
          minItems: 1,
          maxItems: 50,
        },
      ),
    ),
    sticky: Type.Optional(
      Type.Boolean({ description: 'One address and browser gets the same variant of the split each time' }),
    ),
  },
  { title: 'Rule' },
)
export type Rule = Static<typeof Rule>

export const MAX_TITLE_LENGTH = 512
export const MAX_TAG_LENGTH = 64
export const MAX_TAGS = 50

export const TagName = Type.String({
  maxLength: MAX_TAG_LENGTH,
  pattern: '\\S',
  'x-expected': 'text of 1 to 64 characters',
})
const Title = Nullable(Type.String({ maxLength: MAX_TITLE_LENGTH }))
const Tags = Type.Array(TagName, { maxItems: MAX_TAGS })
const Rules = Type.Array(Rule, { maxItems: 50 })
const MaxVisits = Nullable(Type.Integer({ minimum: 1, maximum: 1e12 }))
const RedirectStatus = OneOf([301, 302, 307, 308])
const Count = Type.Integer({ minimum: 0, maximum: 1e15 })

export const VisitCounts = Type.Object({ total: Count, people: Count, bots: Count }, { title: 'VisitCounts' })
export type VisitCounts = Static<typeof VisitCounts>

const Line = (maxLength: number) => Type.Optional(Nullable(Type.String({ maxLength })))
export const Card = Strict(
  { title: Line(200), description: Line(1000), image: Line(2048) },
  { title: 'Card', description: 'What chat apps show for the link' },
)
export type Card = Static<typeof Card>

/** What a caller can set and read back. Each has its entry in the links feature's `fields.ts`. */
export const Settable = {
  url: Destination,
  title: Title,
  tags: Tags,
  startsAt: Nullable(Time),
  expiresAt: Nullable(Time),
  maxVisits: MaxVisits,
  fallbackUrl: Nullable(Destination),
  disabled: Type.Boolean(),
  redirectStatus: RedirectStatus,
  forwardQuery: Type.Boolean(),
  crawlable: Type.Boolean({ description: 'If not, its redirect asks search engines not to index it' }),
  rules: Rules,
  trackConversions: Type.Boolean({ description: "Adds `wp_click` to the destination's query" }),
  externalId: Nullable(
    Type.String({
      minLength: 1,
      maxLength: 200,
      description: "A program's own name for the link; unique in its workspace",
    }),
  ),
  forwardPath: Type.Boolean({
    description: 'The path after the code replaces `{path}` in the destination, or else is added to its path',
  }),
  confirm: Type.Boolean({
    description: 'Visitors get a page with a button, and only that counts or spends a visit',
  }),
  card: Nullable(Card),
}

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

export const Link = Type.Object(
  {
    code: Type.String(),
    domain: Nullable(Host),
    shortUrl: Type.String(),
    ...Settable,
    hasPassword: Type.Boolean(),
    visits: VisitCounts,
    createdAt: Time,
    updatedAt: Time,
    workspace: Nullable(Type.String({ description: 'Its id; null for an anonymous link' })),
    createdBy: Nullable(Person),
    blocked: Type.Boolean({ description: 'An admin has taken it down' }),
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
  }),
)

export const LinkChange = Strict({
  ...Changeable.properties,
  workspace: Type.Optional(Type.String({ ...Id, description: 'Moves the link to this workspace' })),
  blocked: Type.Optional(Type.Boolean({ description: 'Admins: takes the link down, or frees it' })),
})
export type LinkChange = Static<typeof LinkChange>

export const NewLink = Strict({
  ...Changeable.properties,
  url: Destination,
  code: Type.Optional(Nullable(Type.String({ description: 'Generated unless given' }))),
  domain: Type.Optional(Nullable(Host)),
})
export type NewLink = Static<typeof NewLink>

export const Batch = Strict({
  links: Type.Array(Type.Unknown({ description: 'As for `POST /v1/links`; a bad one fails alone' }), {
    maxItems: 1000,
  }),
})
export const BatchResult = Type.Object({ items: Type.Array(Type.Union([Link, ErrorBody])) })

export const CodeParams = Type.Object({ code: Type.String() })
export const DomainQuery = Type.Object({ domain: Type.Optional(Host) })
export const Fresh = Type.Optional(
  Type.Boolean({
    description:
      'If false, the reply does not wait for the latest visits, and totals may lag by half a minute',
  }),
)
export const ReadQuery = Type.Object({ ...DomainQuery.properties, fresh: Fresh })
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

export const LinkFilter = Type.Object({
  q: Type.Optional(Type.String({ maxLength: 512, description: 'Literal text in the code, URL or title' })),
  search: Type.Optional(
    Type.String({
      maxLength: 2048,
      description: 'Starts of words in the code, title, tags or destinations; or a short URL',
    }),
  ),
  status: Type.Optional(OneOf(['active', 'scheduled', 'ended', 'disabled', 'blocked'])),
  host: Type.Optional(Type.String({ ...Host, description: 'A destination is on this host or a subdomain' })),
  health: Type.Optional(HealthState),
  createdBy: Type.Optional(Id),
  externalId: Type.Optional(Type.String({ minLength: 1, maxLength: 200 })),
  tag: Type.Optional(Type.String()),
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
  { name: Type.String(), links: Count, visits: Count, bots: Count },
  { title: 'Tag' },
)
export type Tag = Static<typeof Tag>

const Outcome = Type.Object({ value: Type.Integer(), description: Type.String() })
export const Shorten = Strict({ url: Destination })
export const Shortened = Type.Object({ statusCode: Outcome, data: Type.String(), shortUrl: Type.String() })
export const Counted = Type.Object({ statusCode: Outcome, data: Count })
