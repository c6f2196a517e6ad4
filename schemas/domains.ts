import { type Static, Type } from '@sinclair/typebox'
import { Nullable, Strict } from './primitives.js'

const Url = Nullable(Type.String())
export const Host = Type.String({ maxLength: 260 })

export const Domain = Type.Object({ host: Host, rootUrl: Url, notFoundUrl: Url }, { title: 'Domain' })
export type Domain = Static<typeof Domain>
export const DomainChange = Strict({ rootUrl: Type.Optional(Url), notFoundUrl: Type.Optional(Url) })
export type DomainChange = Static<typeof DomainChange>
export const NewDomain = Strict({ host: Host, ...DomainChange.properties })
export type NewDomain = Static<typeof NewDomain>
