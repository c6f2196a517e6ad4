import { type Static, Type } from '@sinclair/typebox'
import { WorkspaceId } from './workspaces.js'

const Text = Type.Optional(Type.String())

/** YOURLS reads the same parameters from the query and from a form. */
export const Parameters = Type.Object({
  action: Text,
  format: Text,
  signature: Text,
  timestamp: Text,
  username: Text,
  password: Type.Optional(Type.String({ maxLength: 1024 })),
  url: Text,
  keyword: Text,
  title: Text,
  shorturl: Text,
  filter: Text,
  limit: Type.Optional(
    Type.String({ pattern: '^(\\d{0,3}|1000)$', 'x-expected': 'a whole number up to 1000' }),
  ),
  start: Type.Optional(Type.String({ pattern: '^\\d{0,9}$', 'x-expected': 'a whole number' })),
  db: Text,
  workspace: WorkspaceId,
})
export type Parameters = Static<typeof Parameters>
