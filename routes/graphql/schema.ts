const EDITABLE = `
  title: String
  tags: [String!]
  startsAt: Time
  expiresAt: Time
  maxVisits: Count
  fallbackUrl: String
  password: String
  disabled: Boolean
  redirectStatus: Int
  forwardQuery: Boolean
  crawlable: Boolean
  rules: [RuleInput!]`

const PAGING = 'limit: Int, cursor: String'

export const schema = `
"ISO 8601, with an offset"
scalar Time
"A whole number that may pass 32 bits"
scalar Count
"A rule's conditions, as in the REST API"
scalar Conditions

type User { id: ID!, email: String, userName: String!, role: String!, createdAt: Time! }

type Split { url: String!, weight: Float! }
type Rule { when: Conditions, url: String, split: [Split!] }
input SplitInput { url: String!, weight: Float! }
input RuleInput { when: Conditions, url: String, split: [SplitInput!] }

type VisitCounts { total: Count!, people: Count!, bots: Count! }

type Link {
  code: String!
  domain: String
  shortUrl: String!
  url: String!
  title: String
  tags: [String!]!
  startsAt: Time
  expiresAt: Time
  maxVisits: Count
  fallbackUrl: String
  hasPassword: Boolean!
  disabled: Boolean!
  redirectStatus: Int!
  forwardQuery: Boolean!
  crawlable: Boolean!
  rules: [Rule!]!
  visits: VisitCounts!
  createdAt: Time!
  updatedAt: Time!
}
input NewLink { url: String!, code: String, domain: String ${EDITABLE} }
"null clears a field"
input LinkChange { url: String ${EDITABLE} }

type Tag { name: String!, links: Count!, visits: Count!, bots: Count! }
type Domain { host: String!, rootUrl: String, notFoundUrl: String }
type Visit { at: Time!, referrer: String, userAgent: String, browser: String, os: String, device: String, country: String, bot: Boolean! }

type Point { at: Time!, visits: Count! }
type Share { name: String!, visits: Count! }
type Stats {
  total: Count!
  series: [Point!]!
  referrers: [Share!]!
  countries: [Share!]!
  browsers: [Share!]!
  systems: [Share!]!
  devices: [Share!]!
}
enum Interval { hour day month }
enum Bots { include exclude only }

${['Link', 'Tag', 'Domain', 'Visit'].map((type) => `type ${type}Page { items: [${type}!]!, nextCursor: String }`).join('\n')}

type Query {
  me: User
  link(code: String!, domain: String): Link
  "sort is createdAt or visits, with a leading - for descending"
  links(q: String, tag: String, domain: String, from: Time, to: Time, all: Boolean, sort: String, ${PAGING}): LinkPage
  tags(all: Boolean, ${PAGING}): TagPage
  domains(${PAGING}): DomainPage
  "Of one link when code is given; else of a tag, a domain or the account"
  stats(code: String, tag: String, domain: String, all: Boolean, from: Time, to: Time, interval: Interval, timezone: String, bots: Bots): Stats
  visits(code: String, tag: String, domain: String, all: Boolean, ${PAGING}): VisitPage
}

type Mutation {
  createLink(input: NewLink!): Link
  updateLink(code: String!, domain: String, input: LinkChange!): Link
  deleteLink(code: String!, domain: String): Boolean
}
`
