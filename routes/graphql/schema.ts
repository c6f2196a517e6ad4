import { NewUser, OneTimeLink, Profile, Removal, User, UserChange } from '../../schemas/accounts.js'
import { BulkChange, BulkDelete, BulkResult, PastChange } from '../../schemas/bulk.js'
import { CodeCheck, CodeQuery, Trial, TrialResult } from '../../schemas/checks.js'
import { DnsRecords, Domain, DomainChange, NewDomain } from '../../schemas/domains.js'
import { AuditQuery, Entry, Trashed, TrashQuery } from '../../schemas/history.js'
import { CreatedKey, Key, KeyQuery, NewKey } from '../../schemas/keys.js'
import { Link, LinkChange, LinkQuery, NewLink, Tag } from '../../schemas/links.js'
import { CreatedInvitation } from '../../schemas/mail.js'
import { PageQuery } from '../../schemas/primitives.js'
import { QrQuery } from '../../schemas/qr.js'
import { LinkGroup, Stats, StatsQuery, Visit, VisitQuery } from '../../schemas/visits.js'
import { Block, BlockedHost, NewBlock, RivalPairs } from '../../schemas/moderation.js'
import {
  Invitation,
  Member,
  UtmValues,
  Workspace,
  WorkspaceChange,
  WorkspaceQuery,
} from '../../schemas/workspaces.js'
import { createTypes } from './types.js'
import {
  Conversion,
  ConversionQuery,
  NewConversion,
  NewReport,
  Refund,
  Report,
} from '../../schemas/campaigns.js'
import { CreatedWebhook, Delivery, NewWebhook, Webhook, WebhookChange } from '../../schemas/webhooks.js'

const { output, input, args, page, declarations } = createTypes()
const ADDRESS = 'code: String!, domain: String'

const IN = '"Your personal workspace unless given" workspace: ID'

const operations = `
type Query {
  me: ${output(Profile)}
  link(${ADDRESS}, fresh: Boolean): ${output(Link)}
  users(${args(PageQuery)}): ${page({ ...User, title: 'Account' })}
  keys(workspace: ID, ${args(KeyQuery)}): ${page({ ...Key, title: 'Key' })}
  links(${IN}, ${args(LinkQuery)}): ${page(Link, 'total: Count, stale: Boolean, staleOrder: Boolean')}
  tags(${IN}, all: Boolean, fresh: Boolean, ${args(PageQuery)}): ${page(Tag, 'stale: Boolean')}
  domains(${IN}, ${args(PageQuery)}): ${page(Domain, 'forNewLinks: String, defaultIsOpen: Boolean!')}
  domainRecords(workspace: ID, host: String!): ${output(DnsRecords)}
  utmValues(${IN}): ${output(UtmValues)}
  rivalCodes: ${output(RivalPairs)}
  "Of one link when code is given; else of a tag, a domain or the workspace"
  stats(${IN}, code: String, ${args(LinkGroup, StatsQuery)}): ${output(Stats)}
  visits(${IN}, code: String, ${args(LinkGroup, VisitQuery)}): ${page(Visit, 'keptSince: Time')}
  "The image, as a data: URL"
  qrCode(code: String!, ${args(QrQuery)}): String
  conversions(${IN}, ${args(ConversionQuery)}): ${page(Conversion)}
  reports(${IN}, ${args(PageQuery)}): ${page(Report)}
  history(${ADDRESS}, ${args(PageQuery)}): ${page(Entry)}
  audit(${IN}, ${args(AuditQuery)}): ${page(Entry)}
  codeCheck(${IN}, ${args(CodeQuery)}): ${output(CodeCheck)}
  ruleCheck(${args(Trial)}): ${output(TrialResult)}
  trash(${IN}, ${args(TrashQuery)}): ${page(Trashed)}
  changes(${IN}, ${args(PageQuery)}): ${page(PastChange)}
  workspaces(${args(WorkspaceQuery)}): ${page(Workspace)}
  members(id: ID!, ${args(PageQuery)}): ${page(Member)}
  invitations(${IN}, ${args(PageQuery)}): ${page(Invitation)}
  blocklist(${args(PageQuery)}): ${page(BlockedHost)}
  webhooks(${IN}, ${args(PageQuery)}): ${page(Webhook)}
  deliveries(id: ID!, ${args(PageQuery)}): ${page(Delivery)}
}

type Mutation {
  createLink(${IN}, input: ${input('NewLink', NewLink)}!): Link
  "null clears a field"
  updateLink(${ADDRESS}, input: ${input('LinkChange', LinkChange)}!, ifMatch: String): Link
  deleteLink(${ADDRESS}, purge: Boolean, ifMatch: String): Boolean
  putLink(${IN}, externalId: String!, input: NewLink!): Link
  revertLink(${ADDRESS}, id: ID!, ifMatch: String): Link
  restoreLink(id: ID!): Link
  eraseLink(id: ID!): Boolean
  changeLinks(${IN}, ${args(BulkChange)}): ${output(BulkResult)}
  deleteLinks(${IN}, ${args(BulkDelete)}): BulkResult
  undoChange(changeId: ID!): BulkResult
  "Renaming to a tag that is there merges the two"
  renameTag(${IN}, name: String!, newName: String!, all: Boolean): Tag
  deleteTag(${IN}, name: String!, all: Boolean): Boolean
  createUser(${args(NewUser)}): Account
  updateUser(id: ID!, ${args(UserChange)}): Account
  deleteUser(id: ID!, ${args(Removal)}): Boolean
  createResetLink(id: ID!): ${output(OneTimeLink)}
  createKey("The only workspace that it will work in" workspace: ID, ${args(NewKey)}): ${output({ ...CreatedKey, title: 'CreatedKey' })}
  deleteKey(id: ID!): Boolean
  createDomain(workspace: ID, ${args(NewDomain)}): Domain
  verifyDomain(workspace: ID, host: String!): Domain
  updateDomain(workspace: ID, host: String!, ${args(DomainChange)}): Domain
  deleteDomain(workspace: ID, host: String!): Boolean
  createWorkspace(name: String!): Workspace
  renameWorkspace(id: ID!, name: String!): Workspace
  updateWorkspace(id: ID!, ${args(WorkspaceChange)}): Workspace
  deleteWorkspace(id: ID!): Boolean
  setMember(id: ID!, userId: ID!, role: String!): Member
  removeMember(id: ID!, userId: ID!): Boolean
  invite(workspace: ID, email: String!, role: String, send: Boolean): ${output(CreatedInvitation)}
  revokeInvitation(id: ID!): Boolean
  acceptInvitation(token: String!): Workspace
  blockHost(${args(NewBlock)}): ${output(Block)}
  unblockHost(host: String!): Boolean
  createConversion(${IN}, ${args(NewConversion)}): ${output(Conversion)}
  refundConversion(id: ID!, ${args(Refund)}): Conversion
  withdrawConversion(id: ID!, createdAt: Time): Boolean
  createReport(${IN}, ${args(NewReport)}): Report
  deleteReport(id: ID!): Boolean
  checkLink(${ADDRESS}): Link
  createWebhook(${IN}, ${args(NewWebhook)}): ${output(CreatedWebhook)}
  updateWebhook(id: ID!, ${args(WebhookChange)}): Webhook
  deleteWebhook(id: ID!): Boolean
  rotateWebhookSecret(id: ID!): CreatedWebhook
  testWebhook(id: ID!): Delivery
  retryDelivery(id: ID!, deliveryId: ID!): Delivery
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
extend type Share {
  "These two in sources, utm and tags"
  conversions: Count
  values: JSON
}
extend type Link {
  "For ifMatch"
  etag: String!
}
${operations}
`
