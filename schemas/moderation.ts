import { type Static, Type } from '@sinclair/typebox'
import { Host } from './domains.js'
import { Link, LinkChange } from './links.js'
import { Id, Nullable, OneOf, Paging, Strict, Time } from './primitives.js'

export const BlockedHost = Type.Object({ host: Host, createdAt: Time }, { title: 'BlockedHost' })
export type BlockedHost = Static<typeof BlockedHost>

export const NewBlock = Strict({
  host: Host,
  dryRun: Type.Optional(Type.Boolean({ description: 'Count the links, and block nothing' })),
})
export type NewBlock = Static<typeof NewBlock>

export const Block = Type.Object(
  { ...BlockedHost.properties, links: Type.Integer({ description: 'How many links lead there' }) },
  { title: 'Block' },
)
export type Block = Static<typeof Block>

export const RivalCode = Type.Object(
  {
    code: Type.String(),
    domain: Nullable(Host),
    shortUrl: Type.String(),
    workspace: Nullable(Id),
    blocked: Type.Boolean(),
  },
  { title: 'RivalCode' },
)
export const RivalPairs = Type.Object(
  {
    items: Type.Array(
      Type.Object(
        { link: RivalCode, rival: RivalCode },
        { title: 'RivalPair', description: '`link` takes visitors from `rival`' },
      ),
    ),
    isCut: Type.Boolean({ description: 'There are more than these 1,000' }),
  },
  { title: 'RivalPairs' },
)
export type RivalPairs = Static<typeof RivalPairs>

export const MAX_REPORTED_ADDRESS_LENGTH = 4096
export const MAX_ABUSE_TEXT_LENGTH = 1000
export const MAX_REPORTED_LINKS_AT_ONCE = 100

export const AbuseCategory = OneOf(['phishing', 'malware', 'spam', 'other'])
export type AbuseCategory = Static<typeof AbuseCategory>

export const NewAbuseReport = Strict({
  link: Type.String({ maxLength: MAX_REPORTED_ADDRESS_LENGTH, description: 'The short URL' }),
  category: Type.Optional(AbuseCategory),
  text: Type.Optional(Type.String({ maxLength: MAX_ABUSE_TEXT_LENGTH })),
})
export type NewAbuseReport = Static<typeof NewAbuseReport>

export const AbuseReport = Type.Object(
  {
    at: Time,
    category: AbuseCategory,
    text: Type.String({ description: 'As a stranger wrote it' }),
  },
  { title: 'AbuseReport' },
)

const ABUSE_STATES = ['open', 'blocked', 'dismissed'] as const
export const AbuseState = OneOf(ABUSE_STATES)
export type AbuseState = Static<typeof AbuseState>

export const ReportedLink = Type.Object(
  {
    id: Id,
    state: AbuseState,
    link: Type.Object(
      {
        ...Type.Pick(Link, [
          'code',
          'domain',
          'shortUrl',
          'url',
          'workspace',
          'blocked',
          'blockedReason',
          'blockCauses',
        ]).properties,
        deleted: Type.Boolean({ description: 'It is in the trash' }),
      },
      { title: 'LinkUnderReport', description: 'As it is now' },
    ),
    count: Type.Integer({ description: 'How often it was reported' }),
    lastAt: Time,
    reports: Type.Array(AbuseReport, { description: 'The first ten and the latest ten, newest first' }),
  },
  { title: 'ReportedLink' },
)
export type ReportedLink = Static<typeof ReportedLink>

export const AbuseQuery = Strict({
  state: Type.Optional(OneOf(ABUSE_STATES, { description: '`open` unless given' })),
  ...Paging,
})
export type AbuseQuery = Static<typeof AbuseQuery>

export const AbuseDecision = Strict({
  ids: Type.Array(Id, { minItems: 1, maxItems: MAX_REPORTED_LINKS_AT_ONCE }),
  state: AbuseState,
  blockedReason: LinkChange.properties.blockedReason,
  seenUntil: Type.Optional(
    Type.String({ ...Time, description: 'A link with a later report than this is not dismissed' }),
  ),
})
export type AbuseDecision = Static<typeof AbuseDecision>

export const DecidedLinks = Type.Object({ items: Type.Array(ReportedLink) })
