import { type Static, Type } from '@sinclair/typebox'
import { Host } from './domains.js'
import { LinkChange, LinkFilter, MAX_TAGS, TagName } from './links.js'
import { Nullable, Strict } from './primitives.js'

const Flag = (description: string) => Type.Optional(Type.Boolean({ description }))
const TagNames = Type.Optional(Type.Array(TagName, { maxItems: MAX_TAGS }))

export const Filter = Strict(
  { ...LinkFilter.properties, everything: Flag('Must be true for a filter that narrows nothing') },
  { title: 'Filter' },
)

const Selection = {
  links: Type.Optional(
    Type.Array(Strict({ code: Type.String(), domain: Type.Optional(Nullable(Host)) }, { title: 'Address' }), {
      maxItems: 1000,
    }),
  ),
  filter: Type.Optional(Filter),
  dryRun: Flag('Count, and change nothing'),
}

export const BulkDelete = Strict({
  ...Selection,
  purge: Flag('Erase them, rather than put them in the trash'),
})
export type BulkDelete = Static<typeof BulkDelete>

export const BulkChange = Strict({
  ...Selection,
  set: Type.Optional(Type.Omit(LinkChange, ['externalId'], { title: 'Set' })),
  addTags: TagNames,
  removeTags: TagNames,
})
export type BulkChange = Static<typeof BulkChange>

export const BulkResult = Type.Object(
  {
    matched: Type.Integer(),
    changed: Type.Integer(),
    failed: Type.Integer(),
    errors: Type.Array(
      Type.Object(
        {
          link: Type.Object({ code: Type.String(), domain: Nullable(Host) }, { title: 'Place' }),
          code: Type.String(),
          message: Type.String(),
        },
        { title: 'BulkError' },
      ),
      { description: 'The first 1,000' },
    ),
    trashed: Type.Optional(
      Type.Array(Type.String(), { description: 'After deleting up to 1,000 links, their ids in the trash' }),
    ),
  },
  { title: 'BulkResult' },
)
export type BulkResult = Static<typeof BulkResult>
