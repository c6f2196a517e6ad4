import { type Static, Type } from '@sinclair/typebox'
import { Id, Nullable, Strict } from './primitives.js'

const Url = Nullable(Type.String())
export const Host = Type.String({ maxLength: 260 })

const Workspaces = Nullable(
  Type.Array(Id, { maxItems: 1000, description: 'The workspaces that may use it; null for all' }),
)

export const Domain = Type.Object(
  { host: Host, rootUrl: Url, notFoundUrl: Url, workspaces: Workspaces },
  { title: 'Domain' },
)
export type Domain = Static<typeof Domain>
export const DomainChange = Strict({
  rootUrl: Type.Optional(Url),
  notFoundUrl: Type.Optional(Url),
  workspaces: Type.Optional(Workspaces),
})
export type DomainChange = Static<typeof DomainChange>
export const NewDomain = Strict({ host: Host, ...DomainChange.properties })
export type NewDomain = Static<typeof NewDomain>
