import { Profile } from '../../schemas/accounts.js'
import { BulkChange, BulkDelete, BulkResult } from '../../schemas/bulk.js'
import { CodeCheck, CodeQuery, Trial, TrialResult } from '../../schemas/checks.js'
import { Domain } from '../../schemas/domains.js'
import { AuditQuery, Entry, Trashed, TrashQuery } from '../../schemas/history.js'
import { Link, LinkChange, LinkQuery, NewLink, Tag } from '../../schemas/links.js'
import { PageQuery } from '../../schemas/primitives.js'
import { LinkGroup, Stats, StatsQuery, Visit } from '../../schemas/visits.js'
import { createTypes } from './types.js'

const { output, input, args, page, declarations } = createTypes()
const ADDRESS = 'code: String!, domain: String'

const operations = `
type Query {
  me: ${output(Profile)}
  link(${ADDRESS}, fresh: Boolean): ${output(Link)}
  links(${args(LinkQuery)}): ${page(Link, 'total: Count')}
  tags(all: Boolean, fresh: Boolean, ${args(PageQuery)}): ${page(Tag)}
  domains(${args(PageQuery)}): ${page(Domain)}
  "Of one link when code is given; else of a tag, a domain or the workspace"
  stats(code: String, ${args(LinkGroup, StatsQuery)}): ${output(Stats)}
  visits(code: String, ${args(LinkGroup, PageQuery)}): ${page(Visit)}
  history(${ADDRESS}, ${args(PageQuery)}): ${page(Entry)}
  audit(${args(AuditQuery)}): ${page(Entry)}
  codeCheck(${args(CodeQuery)}): ${output(CodeCheck)}
  ruleCheck(${args(Trial)}): ${output(TrialResult)}
  trash(${args(TrashQuery)}): ${page(Trashed)}
}

type Mutation {
  createLink(input: ${input('NewLink', NewLink)}!): Link
  "null clears a field"
  updateLink(${ADDRESS}, input: ${input('LinkChange', LinkChange)}!, ifMatch: String): Link
  deleteLink(${ADDRESS}, purge: Boolean, ifMatch: String): Boolean
  putLink(externalId: String!, input: NewLink!): Link
  revertLink(${ADDRESS}, id: ID!, ifMatch: String): Link
  restoreLink(id: ID!): Link
  eraseLink(id: ID!): Boolean
  changeLinks(${args(BulkChange)}): ${output(BulkResult)}
  deleteLinks(${args(BulkDelete)}): BulkResult
}`

export const schema = `
"ISO 8601, with an offset"
scalar Time
"A whole number that may pass 32 bits"
scalar Count
"A rule's conditions, as in the REST API"
scalar Conditions
scalar JSON
${declarations()}
extend type Link {
  "For ifMatch"
  etag: String!
}
${operations}
`
