import { type Static, Type } from '@sinclair/typebox'
import { Scope } from './accounts.js'
import { Id, Name, Nullable, OneOf, Paging, Person, Strict, Time } from './primitives.js'
import { ROLES, WorkspaceRole } from './workspaces.js'

export const NewKey = Strict({
  name: Name,
  scopes: Type.Optional(Type.Array(Scope, { minItems: 1, maxItems: 5 })),
  expiresAt: Type.Optional(Nullable(Time)),
  service: Type.Optional(
    Type.Boolean({ description: 'It belongs to the workspace, and outlives its maker' }),
  ),
  role: Type.Optional(OneOf(ROLES, { description: "A service key's; editor unless given" })),
})
export type NewKey = Static<typeof NewKey>

export const Key = Type.Object({
  id: Id,
  name: Type.String(),
  scopes: Type.Array(Scope),
  workspace: Nullable(Type.String({ description: 'The only workspace that it works in' })),
  workspaceName: Nullable(Type.String({ description: 'Of a shared workspace that the reader may see' })),
  service: Type.Boolean({ description: 'It belongs to its workspace rather than to a user' }),
  role: Nullable(WorkspaceRole),
  user: Nullable(Person),
  createdBy: Nullable(Person),
  state: OneOf(['active', 'expired', 'lapsed', 'disabled'], { description: 'Only an active key works' }),
  expiresAt: Nullable(Time),
  lapsesAt: Nullable(
    Type.String({ ...Time, description: 'It stops then, until its user signs in through their provider' }),
  ),
  lastUsedAt: Nullable(Type.String({ ...Time, description: 'Up to a minute behind' })),
  createdAt: Time,
})
export type Key = Static<typeof Key>

export const CreatedKey = Type.Object({
  ...Key.properties,
  key: Type.String({ description: 'Shown only here' }),
})
export type CreatedKey = Static<typeof CreatedKey>

export const KeyQuery = Type.Object({
  all: Type.Optional(Type.Boolean({ description: "Admins: everyone's keys" })),
  ...Paging,
})
export type KeyQuery = Static<typeof KeyQuery>
