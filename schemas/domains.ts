import { type Static, Type } from '@sinclair/typebox'
import { Clearable, Id, Nullable, Strict } from './primitives.js'

const Url = Nullable(Type.String())
export const Host = Type.String({ maxLength: 260 })

const Workspaces = Nullable(
  Type.Array(Id, { maxItems: 1000, description: 'The workspaces that may use it; null for all' }),
)

const AppFile = (path: string) =>
  Type.Unsafe<object | string | null>({
    type: ['object', 'array', 'string', 'null'],
    description: `JSON, or its text, to serve at /.well-known/${path}`,
  })

const Further = {
  aliases: Type.Array(Host, { maxItems: 20, description: 'Other hosts that serve its codes' }),
  fallbackToDefault: Type.Boolean({ description: 'A code that it lacks is looked up on the default domain' }),
  appleAppSiteAssociation: AppFile('apple-app-site-association'),
  assetLinks: AppFile('assetlinks.json'),
}

export const Domain = Type.Object(
  { host: Host, rootUrl: Url, notFoundUrl: Url, workspaces: Workspaces, ...Further },
  { title: 'Domain' },
)
export type Domain = Static<typeof Domain>
export const DomainChange = Strict({
  rootUrl: Type.Optional(Url),
  notFoundUrl: Type.Optional(Url),
  workspaces: Type.Optional(Workspaces),
  ...Type.Partial(Type.Object(Clearable(Further))).properties,
})
export type DomainChange = Static<typeof DomainChange>
export const NewDomain = Strict({ host: Host, ...DomainChange.properties })
export type NewDomain = Static<typeof NewDomain>
