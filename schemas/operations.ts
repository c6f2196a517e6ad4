// The REST operations that the dashboard calls, typed from the same schemas as their routes.
import type { Static } from '@sinclair/typebox'
import type * as Accounts from './accounts.js'
import type { BulkChange, BulkDelete, BulkResult } from './bulk.js'
import type { CodeCheck, CodeQuery, Trial, TrialResult } from './checks.js'
import type { Domain, DomainChange, NewDomain } from './domains.js'
import type { AuditQuery, Entry, Trashed, TrashQuery } from './history.js'
import type * as Links from './links.js'
import type { ErrorBody, Page, PageQuery } from './primitives.js'
import type { CountryData, LinkGroup, Miss, Stats, StatsQuery, VisitPage, VisitQuery } from './visits.js'
import type { Block, BlockedHost, NewBlock } from './moderation.js'
import type * as Teams from './workspaces.js'
import type { NewReport, Report } from './campaigns.js'
import type * as Hooks from './webhooks.js'

interface Operation<Reply, Query = object, Body = undefined> {
  reply: Reply
  query: Query
  body: Body
}
type Write<Body, Reply, Query = object> = Operation<Reply, Query, Body>
type List<Item, Query = object> = Operation<Page<Item>, Query & PageQuery>
type Done<Query = object> = Operation<undefined, Query>
type OnDomain = { domain?: string | null }
type Everyones = { all?: boolean }

export interface Operations {
  'POST /create': Write<Accounts.SignUp, Accounts.Session>
  'POST /login': Write<Accounts.SignIn, Accounts.Session>
  'POST /logout': Done
  'GET /v1/setup': Operation<Accounts.Setup>
  'GET /v1/me': Operation<Accounts.Profile>
  'PATCH /v1/me': Write<Accounts.ProfileChange, Accounts.Profile>
  'GET /v1/keys': List<Accounts.Key>
  'POST /v1/keys': Write<Accounts.NewKey, Accounts.CreatedKey>
  'DELETE /v1/keys/{id}': Done
  'GET /v1/users': List<Accounts.User>
  'POST /v1/users': Write<Accounts.NewUser, Accounts.User>
  'PATCH /v1/users/{id}': Write<Accounts.UserChange, Accounts.User>
  'DELETE /v1/users/{id}': Done<{ transferTo?: string }>
  'POST /v1/users/{id}/reset': Operation<Accounts.OneTimeLink>
  'POST /v1/reset': Write<Accounts.Reset, Accounts.Session>
  'POST /v1/enter': Write<{ token: string }, Accounts.Session>
  'GET /v1/me/identity': Operation<Accounts.Identity>
  'POST /v1/me/identity': Write<{ provider: string }, { url: string }>
  'GET /v1/workspaces': List<Teams.Workspace, Everyones>
  'POST /v1/workspaces': Write<Teams.WorkspaceName, Teams.Workspace>
  'PATCH /v1/workspaces/{id}': Write<Teams.WorkspaceName, Teams.Workspace>
  'DELETE /v1/workspaces/{id}': Done
  'GET /v1/workspaces/{id}/members': List<Teams.Member>
  'PUT /v1/workspaces/{id}/members/{userId}': Write<{ role: Teams.WorkspaceRole }, Teams.Member>
  'DELETE /v1/workspaces/{id}/members/{userId}': Done
  'GET /v1/invitations': List<Teams.Invitation>
  'POST /v1/invitations': Write<Teams.NewInvitation, Teams.CreatedInvitation>
  'DELETE /v1/invitations/{id}': Done
  'POST /v1/invitations/preview': Write<{ token: string }, Teams.InvitationPreview>
  'POST /v1/invitations/accept': Write<Teams.Acceptance, Teams.Joined>
  'GET /v1/blocklist': List<BlockedHost>
  'POST /v1/blocklist': Write<NewBlock, Block>
  'DELETE /v1/blocklist/{host}': Done
  'GET /v1/domains': List<Domain>
  'POST /v1/domains': Write<NewDomain, Domain>
  'PATCH /v1/domains/{host}': Write<DomainChange, Domain>
  'DELETE /v1/domains/{host}': Done
  'POST /v1/url': Write<Static<typeof Links.Shorten>, Static<typeof Links.Shortened>, { owned?: boolean }>
  'GET /v1/links': Operation<Page<Links.Link> & { total?: number }, Links.LinkQuery>
  'POST /v1/links': Write<Links.NewLink, Links.Link>
  'GET /v1/links/{code}': Operation<Links.Link, OnDomain & { fresh?: boolean }>
  'PATCH /v1/links/{code}': Write<Links.LinkChange, Links.Link, OnDomain & { fresh?: boolean }>
  'POST /v1/batch': Write<{ links: Links.NewLink[] }, { items: (Links.Link | ErrorBody)[] }>
  'PATCH /v1/batch': Write<BulkChange, BulkResult>
  'POST /v1/batch/delete': Write<BulkDelete, BulkResult>
  'GET /v1/code-check': Operation<CodeCheck, CodeQuery>
  'POST /v1/rule-check': Write<Trial, TrialResult>
  'GET /v1/tags': List<Links.Tag, Everyones & { fresh?: boolean }>
  'PATCH /v1/tags/{name}': Write<{ name: string }, Links.Tag, Everyones>
  'DELETE /v1/tags/{name}': Done<Everyones>
  'GET /v1/links/{code}/history': List<Entry, OnDomain>
  'POST /v1/links/{code}/revert': Write<{ id: string }, Links.Link, OnDomain>
  'GET /v1/audit': List<Entry, AuditQuery>
  'GET /v1/trash': List<Trashed, TrashQuery>
  'POST /v1/trash/{id}/restore': Operation<Links.Link>
  'DELETE /v1/trash/{id}': Done
  'GET /v1/stats': Operation<Stats, LinkGroup & StatsQuery>
  'GET /v1/visits': Operation<VisitPage, LinkGroup & VisitQuery>
  'GET /v1/links/{code}/stats': Operation<Stats, OnDomain & StatsQuery>
  'GET /v1/links/{code}/visits': Operation<VisitPage, OnDomain & VisitQuery>
  'GET /v1/reports': List<Report>
  'POST /v1/reports': Write<NewReport, Report>
  'DELETE /v1/reports/{id}': Done
  'GET /v1/webhooks': List<Hooks.Webhook>
  'POST /v1/webhooks': Write<Hooks.NewWebhook, Hooks.CreatedWebhook>
  'PATCH /v1/webhooks/{id}': Write<Hooks.WebhookChange, Hooks.Webhook>
  'DELETE /v1/webhooks/{id}': Done
  'POST /v1/webhooks/{id}/rotate': Operation<Hooks.CreatedWebhook>
  'POST /v1/webhooks/{id}/test': Operation<Hooks.Delivery>
  'GET /v1/webhooks/{id}/deliveries': List<Hooks.Delivery>
  'GET /v1/webhooks/{id}/deliveries/{deliveryId}': Operation<Hooks.Delivery>
  'POST /v1/webhooks/{id}/deliveries/{deliveryId}/retry': Operation<Hooks.Delivery>
  'POST /v1/links/{code}/check': Operation<Links.Link, OnDomain>
  'GET /v1/country-data': Operation<CountryData>
  'GET /v1/misses': List<Miss>
}
