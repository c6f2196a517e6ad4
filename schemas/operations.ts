// Generated from the routes by `npm run generate`. Do not edit.
import type { Static } from '@sinclair/typebox'
import type * as accounts from './accounts.js'
import type * as backups from './backups.js'
import type * as bulk from './bulk.js'
import type * as campaigns from './campaigns.js'
import type * as checks from './checks.js'
import type * as domains from './domains.js'
import type * as history from './history.js'
import type * as keys from './keys.js'
import type * as links from './links.js'
import type * as mail from './mail.js'
import type * as moderation from './moderation.js'
import type * as primitives from './primitives.js'
import type * as qr from './qr.js'
import type * as signIn from './sign-in.js'
import type * as sync from './sync.js'
import type * as transfer from './transfer.js'
import type * as visits from './visits.js'
import type * as webhooks from './webhooks.js'
import type * as workspaces from './workspaces.js'

/** What each REST operation takes, and what it answers in JSON. */
export interface Operations {
  'POST /create': {
    query: object
    body: Static<typeof accounts.SignUp>
    reply: Static<typeof accounts.Session>
  }
  'POST /login': {
    query: object
    body: Static<typeof accounts.SignIn>
    reply: Static<typeof accounts.Session>
  }
  'POST /logout': { query: object; body: undefined; reply: undefined }
  'GET /v1/{code}/count': {
    query: Static<typeof links.DomainQuery>
    body: undefined
    reply: Static<typeof links.Counted>
  }
  'GET /v1/abuse-reports': {
    query: Static<typeof moderation.AbuseQuery>
    body: undefined
    reply: { items: Static<typeof moderation.ReportedLink>[]; nextCursor: null | string }
  }
  'PATCH /v1/abuse-reports': {
    query: object
    body: Static<typeof moderation.AbuseDecision>
    reply: Static<typeof moderation.DecidedLinks>
  }
  'GET /v1/audit': {
    query: Static<typeof history.AuditOrCsvQuery>
    body: undefined
    reply: { items: Static<typeof history.Entry>[]; nextCursor: null | string }
  }
  'GET /v1/backups': { query: object; body: undefined; reply: Static<typeof backups.BackupStatus> }
  'PATCH /v1/batch': {
    query: object
    body: Static<typeof bulk.BulkChange>
    reply: Static<typeof bulk.BulkResult>
  }
  'POST /v1/batch': {
    query: object
    body: Static<typeof links.Batch>
    reply: Static<typeof links.BatchResult>
  }
  'GET /v1/batch/changes': {
    query: Static<typeof primitives.PageQuery>
    body: undefined
    reply: { items: Static<typeof bulk.PastChange>[]; nextCursor: null | string }
  }
  'GET /v1/batch/changes/{id}': { query: object; body: undefined; reply: Static<typeof bulk.PastChange> }
  'POST /v1/batch/delete': {
    query: object
    body: Static<typeof bulk.BulkDelete>
    reply: Static<typeof bulk.BulkResult>
  }
  'POST /v1/batch/export': {
    query: Static<typeof transfer.ExportFormat>
    body: Static<typeof transfer.ExportSelection>
    reply: unknown
  }
  'POST /v1/batch/qr': {
    query: Static<typeof qr.QrStyleQuery>
    body: Static<typeof qr.QrSelection>
    reply: unknown
  }
  'POST /v1/batch/undo': {
    query: object
    body: Static<typeof bulk.Undo>
    reply: Static<typeof bulk.BulkResult>
  }
  'GET /v1/blocklist': {
    query: Static<typeof primitives.PageQuery>
    body: undefined
    reply: { items: Static<typeof moderation.BlockedHost>[]; nextCursor: null | string }
  }
  'POST /v1/blocklist': {
    query: object
    body: Static<typeof moderation.NewBlock>
    reply: Static<typeof moderation.Block>
  }
  'DELETE /v1/blocklist/{host}': { query: object; body: undefined; reply: undefined }
  'GET /v1/code-check': {
    query: Static<typeof checks.CodeQuery>
    body: undefined
    reply: Static<typeof checks.CodeCheck>
  }
  'GET /v1/conversions': {
    query: Static<typeof campaigns.ConversionQuery>
    body: undefined
    reply: { items: Static<typeof campaigns.Conversion>[]; nextCursor: null | string }
  }
  'POST /v1/conversions': {
    query: object
    body: Static<typeof campaigns.NewConversion>
    reply: Static<typeof campaigns.Conversion>
  }
  'DELETE /v1/conversions/{id}': {
    query: Static<typeof campaigns.WithdrawalQuery>
    body: undefined
    reply: undefined
  }
  'POST /v1/conversions/{id}/refunds': {
    query: object
    body: Static<typeof campaigns.Refund>
    reply: Static<typeof campaigns.Conversion>
  }
  'GET /v1/country-data': { query: object; body: undefined; reply: Static<typeof visits.CountryData> }
  'GET /v1/domains': {
    query: Static<typeof primitives.PageQuery>
    body: undefined
    reply: Static<typeof domains.DomainPage>
  }
  'POST /v1/domains': {
    query: object
    body: Static<typeof domains.NewDomain>
    reply: Static<typeof domains.Domain>
  }
  'DELETE /v1/domains/{host}': { query: object; body: undefined; reply: undefined }
  'PATCH /v1/domains/{host}': {
    query: object
    body: Static<typeof domains.DomainChange>
    reply: Static<typeof domains.Domain>
  }
  'GET /v1/domains/{host}/dns': { query: object; body: undefined; reply: Static<typeof domains.DnsRecords> }
  'POST /v1/domains/{host}/verify': { query: object; body: undefined; reply: Static<typeof domains.Domain> }
  'POST /v1/enter': { query: object; body: { token: string }; reply: Static<typeof accounts.Session> }
  'GET /v1/export': { query: Static<typeof transfer.ExportQuery>; body: undefined; reply: unknown }
  'PUT /v1/external/{externalId}/link': {
    query: object
    body: Static<typeof links.NewLink>
    reply: Static<typeof links.Link>
  }
  'POST /v1/import': {
    query: Static<typeof transfer.ImportOptions>
    body: string
    reply: Static<typeof transfer.ImportReport>
  }
  'GET /v1/invitations': {
    query: Static<typeof primitives.PageQuery>
    body: undefined
    reply: { items: Static<typeof workspaces.Invitation>[]; nextCursor: null | string }
  }
  'POST /v1/invitations': {
    query: object
    body: Static<typeof mail.NewInvitation>
    reply: Static<typeof mail.CreatedInvitation>
  }
  'DELETE /v1/invitations/{id}': { query: object; body: undefined; reply: undefined }
  'POST /v1/invitations/accept': {
    query: object
    body: Static<typeof workspaces.Acceptance>
    reply: Static<typeof workspaces.Joined>
  }
  'POST /v1/invitations/preview': {
    query: object
    body: { token: string }
    reply: Static<typeof workspaces.InvitationPreview>
  }
  'GET /v1/keys': {
    query: Static<typeof keys.KeyQuery>
    body: undefined
    reply: { items: Static<typeof keys.Key>[]; nextCursor: null | string }
  }
  'POST /v1/keys': { query: object; body: Static<typeof keys.NewKey>; reply: Static<typeof keys.CreatedKey> }
  'DELETE /v1/keys/{id}': { query: object; body: undefined; reply: undefined }
  'GET /v1/links': {
    query: Static<typeof links.LinkQuery>
    body: undefined
    reply: Static<typeof links.LinkPage>
  }
  'POST /v1/links': { query: object; body: Static<typeof links.NewLink>; reply: Static<typeof links.Link> }
  'DELETE /v1/links/{code}': { query: Static<typeof links.DeleteQuery>; body: undefined; reply: undefined }
  'GET /v1/links/{code}': {
    query: Static<typeof links.ReadQuery>
    body: undefined
    reply: Static<typeof links.Link>
  }
  'PATCH /v1/links/{code}': {
    query: Static<typeof links.ReadQuery>
    body: Static<typeof links.LinkChange>
    reply: Static<typeof links.Link>
  }
  'POST /v1/links/{code}/check': {
    query: Static<typeof links.DomainQuery>
    body: undefined
    reply: Static<typeof links.Link>
  }
  'GET /v1/links/{code}/history': {
    query: Static<typeof history.HistoryQuery>
    body: undefined
    reply: { items: Static<typeof history.Entry>[]; nextCursor: null | string }
  }
  'GET /v1/links/{code}/qr': { query: Static<typeof qr.QrQuery>; body: undefined; reply: unknown }
  'POST /v1/links/{code}/revert': {
    query: Static<typeof links.DomainQuery>
    body: Static<typeof history.Revert>
    reply: Static<typeof links.Link>
  }
  'GET /v1/links/{code}/stats': {
    query: {
      domain?: string
      from?: string
      to?: string
      interval?: 'hour' | 'day' | 'month'
      timezone?: string
      bots?: 'include' | 'exclude' | 'only'
      compare?: boolean
      goal?: string
      rankTags?: boolean
      country?: string
      region?: string
      city?: string
      referrer?: string
      source?: string
      device?: string
      browser?: string
      os?: string
      channel?: string
      destination?: string
      address?: string
      utmSource?: string
      utmMedium?: string
      utmCampaign?: string
      utmTerm?: string
      utmContent?: string
      format?: 'json' | 'csv'
      table?: string
    }
    body: undefined
    reply: Static<typeof visits.Stats>
  }
  'DELETE /v1/links/{code}/visits': {
    query: Static<typeof links.DomainQuery>
    body: undefined
    reply: { erased: number }
  }
  'GET /v1/links/{code}/visits': {
    query: {
      domain?: string
      from?: string
      to?: string
      bots?: 'include' | 'exclude' | 'only'
      country?: string
      region?: string
      city?: string
      referrer?: string
      source?: string
      device?: string
      browser?: string
      os?: string
      channel?: string
      destination?: string
      address?: string
      utmSource?: string
      utmMedium?: string
      utmCampaign?: string
      utmTerm?: string
      utmContent?: string
      limit?: number
      cursor?: string
      format?: 'json' | 'csv'
    }
    body: undefined
    reply: Static<typeof visits.VisitPage>
  }
  'POST /v1/links/{code}/visits': {
    query: Static<typeof links.DomainQuery>
    body: Static<typeof visits.History>
    reply: { stored: number }
  }
  'DELETE /v1/me': { query: object; body: undefined; reply: undefined }
  'GET /v1/me': { query: object; body: undefined; reply: Static<typeof accounts.Profile> }
  'PATCH /v1/me': {
    query: object
    body: Static<typeof accounts.ProfileChange>
    reply: Static<typeof accounts.Profile>
  }
  'GET /v1/me/factors': { query: object; body: undefined; reply: Static<typeof signIn.Factors> }
  'GET /v1/me/identity': { query: object; body: undefined; reply: Static<typeof accounts.Identity> }
  'POST /v1/me/identity': {
    query: object
    body: { provider: string; currentPassword?: string; otp?: string; passkey?: Record<string, unknown> }
    reply: { url: string }
  }
  'GET /v1/me/mail': { query: object; body: undefined; reply: Static<typeof mail.MailChoices> }
  'PATCH /v1/me/mail': {
    query: object
    body: Static<typeof mail.MailChoicesChange>
    reply: Static<typeof mail.MailChoices>
  }
  'GET /v1/me/passkeys': {
    query: object
    body: undefined
    reply: { items: Static<typeof signIn.Passkey>[]; nextCursor: null | string }
  }
  'POST /v1/me/passkeys': {
    query: object
    body: Static<typeof signIn.NewPasskey>
    reply: Static<typeof signIn.AddedPasskey>
  }
  'DELETE /v1/me/passkeys/{id}': { query: object; body: Static<typeof signIn.Proof>; reply: undefined }
  'POST /v1/me/passkeys/options': {
    query: object
    body: Static<typeof signIn.Proof>
    reply: Record<string, unknown>
  }
  'POST /v1/me/recovery-codes': {
    query: object
    body: Static<typeof signIn.Proof>
    reply: Static<typeof signIn.RecoveryCodes>
  }
  'DELETE /v1/me/sessions': { query: object; body: undefined; reply: undefined }
  'GET /v1/me/sessions': {
    query: Static<typeof primitives.PageQuery>
    body: undefined
    reply: { items: Static<typeof signIn.ListedSession>[]; nextCursor: null | string }
  }
  'DELETE /v1/me/sessions/{id}': { query: object; body: undefined; reply: undefined }
  'DELETE /v1/me/totp': { query: object; body: Static<typeof signIn.Proof>; reply: undefined }
  'POST /v1/me/totp': {
    query: object
    body: Static<typeof signIn.Proof>
    reply: Static<typeof signIn.TotpSecret>
  }
  'POST /v1/me/totp/confirm': {
    query: object
    body: { otp: string }
    reply: Static<typeof signIn.RecoveryCodes>
  }
  'GET /v1/misses': {
    query: Static<typeof primitives.PageQuery>
    body: undefined
    reply: { items: Static<typeof visits.Miss>[]; nextCursor: null | string }
  }
  'POST /v1/passkeys/options': { query: object; body: undefined; reply: Record<string, unknown> }
  'POST /v1/passkeys/sign-in': {
    query: object
    body: { passkey: Record<string, unknown> }
    reply: Static<typeof accounts.Session>
  }
  'GET /v1/qr': { query: Static<typeof qr.QrZipQuery>; body: undefined; reply: unknown }
  'GET /v1/qr/preview': { query: Static<typeof checks.CodeQuery>; body: undefined; reply: unknown }
  'GET /v1/reports': {
    query: Static<typeof primitives.PageQuery>
    body: undefined
    reply: { items: Static<typeof campaigns.Report>[]; nextCursor: null | string }
  }
  'POST /v1/reports': {
    query: object
    body: Static<typeof campaigns.NewReport>
    reply: Static<typeof campaigns.Report>
  }
  'DELETE /v1/reports/{id}': { query: object; body: undefined; reply: undefined }
  'POST /v1/reset': {
    query: object
    body: Static<typeof accounts.Reset>
    reply: Static<typeof accounts.Session>
  }
  'POST /v1/reset/check': { query: object; body: { token: string }; reply: undefined }
  'POST /v1/reset/request': { query: object; body: Static<typeof mail.ResetRequest>; reply: undefined }
  'GET /v1/rival-codes': { query: object; body: undefined; reply: Static<typeof moderation.RivalPairs> }
  'POST /v1/rule-check': {
    query: object
    body: Static<typeof checks.Trial>
    reply: Static<typeof checks.TrialResult>
  }
  'GET /v1/setup': { query: object; body: undefined; reply: Static<typeof accounts.Setup> }
  'GET /v1/stats': {
    query: {
      tag?: string
      domain?: string
      all?: boolean
      from?: string
      to?: string
      interval?: 'hour' | 'day' | 'month'
      timezone?: string
      bots?: 'include' | 'exclude' | 'only'
      compare?: boolean
      goal?: string
      rankTags?: boolean
      country?: string
      region?: string
      city?: string
      referrer?: string
      source?: string
      device?: string
      browser?: string
      os?: string
      channel?: string
      destination?: string
      address?: string
      utmSource?: string
      utmMedium?: string
      utmCampaign?: string
      utmTerm?: string
      utmContent?: string
      format?: 'json' | 'csv'
      table?: string
    }
    body: undefined
    reply: Static<typeof visits.Stats>
  }
  'POST /v1/sync': { query: object; body: Static<typeof sync.Sync>; reply: Static<typeof sync.SyncResult> }
  'GET /v1/tags': {
    query: { all?: boolean; fresh?: boolean; limit?: number; cursor?: string }
    body: undefined
    reply: Static<typeof links.TagPage>
  }
  'DELETE /v1/tags/{name}': { query: { all?: boolean }; body: undefined; reply: undefined }
  'PATCH /v1/tags/{name}': {
    query: { all?: boolean }
    body: { name: string }
    reply: Static<typeof links.Tag>
  }
  'GET /v1/trash': {
    query: Static<typeof history.TrashQuery>
    body: undefined
    reply: { items: Static<typeof history.Trashed>[]; nextCursor: null | string }
  }
  'DELETE /v1/trash/{id}': { query: object; body: undefined; reply: undefined }
  'POST /v1/trash/{id}/restore': { query: object; body: undefined; reply: Static<typeof links.Link> }
  'POST /v1/trash/erase': {
    query: object
    body: Static<typeof bulk.TrashIds>
    reply: Static<typeof bulk.TrashResult>
  }
  'POST /v1/trash/restore': {
    query: object
    body: Static<typeof bulk.TrashIds>
    reply: Static<typeof bulk.TrashResult>
  }
  'POST /v1/url': {
    query: { owned?: boolean }
    body: Static<typeof links.Shorten>
    reply: Static<typeof links.Shortened>
  }
  'GET /v1/users': {
    query: Static<typeof accounts.UserQuery>
    body: undefined
    reply: { items: Static<typeof accounts.User>[]; nextCursor: null | string }
  }
  'POST /v1/users': {
    query: object
    body: Static<typeof accounts.NewUser>
    reply: Static<typeof accounts.User>
  }
  'DELETE /v1/users/{id}': { query: Static<typeof accounts.Removal>; body: undefined; reply: undefined }
  'PATCH /v1/users/{id}': {
    query: object
    body: {
      email?: string
      userName?: string
      password?: string
      role?: 'admin' | 'user'
      disabled?: boolean
      currentPassword?: string
      otp?: string
      passkey?: Record<string, unknown>
    }
    reply: Static<typeof accounts.User>
  }
  'GET /v1/users/{id}/data': { query: object; body: undefined; reply: object }
  'DELETE /v1/users/{id}/factors': { query: object; body: undefined; reply: undefined }
  'POST /v1/users/{id}/reset': { query: object; body: undefined; reply: Static<typeof accounts.OneTimeLink> }
  'GET /v1/utm-values': { query: object; body: undefined; reply: Static<typeof workspaces.UtmValues> }
  'GET /v1/visits': {
    query: {
      tag?: string
      domain?: string
      all?: boolean
      from?: string
      to?: string
      bots?: 'include' | 'exclude' | 'only'
      country?: string
      region?: string
      city?: string
      referrer?: string
      source?: string
      device?: string
      browser?: string
      os?: string
      channel?: string
      destination?: string
      address?: string
      utmSource?: string
      utmMedium?: string
      utmCampaign?: string
      utmTerm?: string
      utmContent?: string
      limit?: number
      cursor?: string
      format?: 'json' | 'csv'
    }
    body: undefined
    reply: Static<typeof visits.VisitPage>
  }
  'GET /v1/webhooks': {
    query: Static<typeof primitives.PageQuery>
    body: undefined
    reply: { items: Static<typeof webhooks.Webhook>[]; nextCursor: null | string }
  }
  'POST /v1/webhooks': {
    query: object
    body: Static<typeof webhooks.NewWebhook>
    reply: Static<typeof webhooks.CreatedWebhook>
  }
  'DELETE /v1/webhooks/{id}': { query: object; body: undefined; reply: undefined }
  'PATCH /v1/webhooks/{id}': {
    query: object
    body: Static<typeof webhooks.WebhookChange>
    reply: Static<typeof webhooks.Webhook>
  }
  'GET /v1/webhooks/{id}/deliveries': {
    query: Static<typeof primitives.PageQuery>
    body: undefined
    reply: { items: Static<typeof webhooks.Delivery>[]; nextCursor: null | string }
  }
  'GET /v1/webhooks/{id}/deliveries/{deliveryId}': {
    query: object
    body: undefined
    reply: Static<typeof webhooks.Delivery>
  }
  'POST /v1/webhooks/{id}/deliveries/{deliveryId}/retry': {
    query: object
    body: undefined
    reply: Static<typeof webhooks.Delivery>
  }
  'POST /v1/webhooks/{id}/rotate': {
    query: object
    body: undefined
    reply: Static<typeof webhooks.CreatedWebhook>
  }
  'POST /v1/webhooks/{id}/test': { query: object; body: undefined; reply: Static<typeof webhooks.Delivery> }
  'GET /v1/workspaces': {
    query: Static<typeof workspaces.WorkspaceQuery>
    body: undefined
    reply: { items: Static<typeof workspaces.Workspace>[]; nextCursor: null | string }
  }
  'POST /v1/workspaces': {
    query: object
    body: Static<typeof workspaces.WorkspaceName>
    reply: Static<typeof workspaces.Workspace>
  }
  'DELETE /v1/workspaces/{id}': { query: object; body: undefined; reply: undefined }
  'PATCH /v1/workspaces/{id}': {
    query: object
    body: Static<typeof workspaces.WorkspaceChange>
    reply: Static<typeof workspaces.Workspace>
  }
  'GET /v1/workspaces/{id}/members': {
    query: Static<typeof primitives.PageQuery>
    body: undefined
    reply: { items: Static<typeof workspaces.Member>[]; nextCursor: null | string }
  }
  'DELETE /v1/workspaces/{id}/members/{userId}': { query: object; body: undefined; reply: undefined }
  'PUT /v1/workspaces/{id}/members/{userId}': {
    query: object
    body: Static<typeof workspaces.MemberChange>
    reply: Static<typeof workspaces.Member>
  }
}

/** The paths that take `?workspace=`. */
export const PATHS_IN_WORKSPACE = [
  '/-/mcp',
  '/graphql',
  '/rest/v{version}/domains',
  '/rest/v{version}/domains/redirects',
  '/rest/v{version}/domains/{host}/visits',
  '/rest/v{version}/short-urls',
  '/rest/v{version}/short-urls/shorten',
  '/rest/v{version}/tags',
  '/rest/v{version}/tags/stats',
  '/rest/v{version}/tags/{name}/visits',
  '/rest/v{version}/visits',
  '/rest/v{version}/visits/non-orphan',
  '/rest/v{version}/visits/orphan',
  '/v1/audit',
  '/v1/batch',
  '/v1/batch/changes',
  '/v1/batch/delete',
  '/v1/batch/export',
  '/v1/batch/qr',
  '/v1/code-check',
  '/v1/conversions',
  '/v1/domains',
  '/v1/domains/{host}',
  '/v1/domains/{host}/dns',
  '/v1/domains/{host}/verify',
  '/v1/export',
  '/v1/external/{externalId}/link',
  '/v1/import',
  '/v1/invitations',
  '/v1/keys',
  '/v1/links',
  '/v1/qr',
  '/v1/qr/preview',
  '/v1/reports',
  '/v1/stats',
  '/v1/sync',
  '/v1/tags',
  '/v1/tags/{name}',
  '/v1/trash',
  '/v1/url',
  '/v1/utm-values',
  '/v1/visits',
  '/v1/webhooks',
  '/v1/workspaces',
]
