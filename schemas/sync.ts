// Links that a file manages.
import { type Static, Type } from '@sinclair/typebox'
import { ChangedFields } from './history.js'
import { NewLink, Place } from './links.js'
import { ErrorBody, Nullable, OneOf, Strict } from './primitives.js'

export const MAX_SYNCED_LINKS = 10_000
export const SYNC_BODY_LIMIT = 16 * 2 ** 20

const FileName = Type.String({
  maxLength: 200,
  pattern: '\\S',
  'x-expected': 'a name of 1 to 200 characters',
  description: 'What the file is known by in its workspace',
})

export const SyncedLink = Strict({
  ...NewLink.properties,
  code: Type.Optional(Type.String({ description: 'It may be left out of a link that has an `externalId`' })),
})
export type SyncedLink = Static<typeof SyncedLink>

const links = Type.Array(SyncedLink, { maxItems: MAX_SYNCED_LINKS })

/** As people write it. */
export const LinksFile = Strict(
  {
    $schema: Type.Optional(Type.String()),
    name: Type.Optional(FileName),
    links,
  },
  { patternProperties: { '^x-': { description: 'A place for anchors' } } },
)
export type LinksFile = Static<typeof LinksFile>

export const Sync = Strict({
  name: FileName,
  links,
  dryRun: Type.Optional(Type.Boolean({ description: 'Only say what would be done' })),
  prune: Type.Optional(Type.Boolean({ description: 'Put managed links that are not listed in the trash' })),
  adopt: Type.Optional(Type.Boolean({ description: "Take over listed links that are not yet this file's" })),
})
export type Sync = Static<typeof Sync>

export const SyncStep = Type.Object({
  action: OneOf(['add', 'change', 'restore', 'remove', 'keep'], {
    description: '`keep` is for a link that `prune` would remove',
  }),
  index: Nullable(Type.Integer({ description: 'Its place in `links`, from 0' })),
  code: Nullable(Type.String({ description: 'null for one that is yet to be generated' })),
  domain: Place.properties.domain,
  changes: ChangedFields,
})
export type SyncStep = Static<typeof SyncStep>

export const SyncProblem = Type.Object({ index: SyncStep.properties.index, error: ErrorBody })
export type SyncProblem = Static<typeof SyncProblem>

export const SyncResult = Type.Object({
  applied: Type.Boolean({ description: 'false after a dry run, or if a problem was found beforehand' }),
  steps: Type.Array(SyncStep),
  unchanged: Type.Integer(),
  problems: Type.Array(SyncProblem),
})
export type SyncResult = Static<typeof SyncResult>
