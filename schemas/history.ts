import { type Static, Type } from '@sinclair/typebox'
import { Host } from './domains.js'
import { Everyones, Link, LinkFilter } from './links.js'
import { Id, Nullable, OneOf, Paging, Person, Strict, Time } from './primitives.js'

export const Actor = Type.Object(
  {
    ...Person.properties,
    key: Nullable(
      Type.String({ description: 'The name of the API key that was used; empty for a deleted user' }),
    ),
  },
  { title: 'Actor' },
)
export type Actor = Static<typeof Actor>

export type Changes = Record<string, { from: unknown; to: unknown } | { changed: true }>

export const ChangedFields = Type.Unsafe<Changes>({
  type: 'object',
  additionalProperties: true,
  description: 'For each field `{from, to}`; for a password `{changed: true}`',
})

export const Action = OneOf([
  'created',
  'updated',
  'deleted',
  'restored',
  'erased',
  'signed-in',
  'signed-out',
  'sign-in-failed',
  'exported',
])
export type Action = Static<typeof Action>

export const Kind = OneOf([
  'link',
  'visits',
  'user',
  'key',
  'domain',
  'session',
  'workspace',
  'member',
  'invitation',
  'reset',
  'blocklist',
  'conversion',
  'report',
  'webhook',
  'abuse-report',
])
export type Kind = Static<typeof Kind>

export const Failures = Type.Object(
  {
    count: Type.Integer(),
    cause: OneOf(['password', 'second-factor', 'passkey']),
    account: OneOf(['named', 'unknown', 'various']),
    network: Nullable(Type.String({ description: 'The /24 or /48 that they came from' })),
    lastAt: Time,
  },
  { title: 'FailedSignIns', description: 'The failed sign-ins that this entry counts' },
)
export type Failures = Static<typeof Failures>

export const Entry = Type.Object(
  {
    id: Id,
    at: Time,
    actor: Nullable(Actor),
    action: Action,
    changes: ChangedFields,
    type: Kind,
    name: Type.String({ description: "A link's code, or the name of what else was changed" }),
    domain: Nullable(Host),
    unconfirmed: Type.Optional(
      Type.Boolean({ description: 'The change was begun, and it is not known whether it was stored' }),
    ),
    failures: Type.Optional(Failures),
  },
  { title: 'Entry' },
)
export type Entry = Static<typeof Entry>

export const HistoryQuery = Strict({ domain: Type.Optional(Host), ...Paging })
export const Revert = Strict({ id: Id })

export const AuditQuery = Strict({
  actor: Type.Optional(Id),
  action: Type.Optional(Action),
  type: Type.Optional(Kind),
  from: Type.Optional(Time),
  to: Type.Optional(Time),
  all: Everyones,
  ...Paging,
})
export type AuditQuery = Static<typeof AuditQuery>

export const AuditOrCsvQuery = Strict({
  ...AuditQuery.properties,
  format: Type.Optional(OneOf(['json', 'csv'])),
})

export const Trashed = Type.Object(
  { id: Id, deletedAt: Time, erasedAt: Time, link: Link },
  { title: 'Trashed' },
)
export type Trashed = Static<typeof Trashed>
export const TrashQuery = Strict({ search: LinkFilter.properties.search, all: Everyones, ...Paging })
export type TrashQuery = Static<typeof TrashQuery>
