import { type Static, Type } from '@sinclair/typebox'
import { Host } from './domains.js'
import { Strict, Time } from './primitives.js'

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
