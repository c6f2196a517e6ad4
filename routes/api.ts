import type { FastifyPluginAsync, FastifyRequest } from 'fastify'
import { senderOf } from '../plugins/features/access/caller.js'
import { networkOf } from '../plugins/platform/addresses.js'
import { apiGuards, securityHeaders } from '../plugins/platform/api-guards.js'
import { outageGuard } from '../plugins/platform/mongo/outage-guard.js'
import { safeRetries } from '../plugins/platform/retries/index.js'
import graphql from './graphql/index.js'
import mcp from './mcp/index.js'
import shlink from './shlink/index.js'
import session from './v1/session.js'
import backups from './v1/backups.js'
import bulk from './v1/bulk.js'
import checks from './v1/checks.js'
import history from './v1/history.js'
import domains from './v1/domains.js'
import factors from './v1/factors.js'
import keys from './v1/keys.js'
import links from './v1/links.js'
import me from './v1/me.js'
import stats from './v1/stats.js'
import sync from './v1/sync.js'
import tags from './v1/tags.js'
import exporting from './v1/export.js'
import importing from './v1/import.js'
import url from './v1/url.js'
import users from './v1/users.js'
import yourls from './yourls/index.js'
import { addWorkspaceParameter } from './workspace-parameter.js'
import signIn from './service/sign-in.js'
import blocklist from './v1/blocklist.js'
import invitations from './v1/invitations.js'
import workspaces from './v1/workspaces.js'
import reports from './service/reports.js'
import campaigns from './v1/campaigns.js'
import webhooks from './v1/webhooks.js'
import abuseReports from './v1/abuse-reports.js'
import mail from './v1/mail.js'
import personalData from './v1/personal-data.js'
import qr from './v1/qr.js'

/** With the secrets that the database lacks, so that its reader cannot open a kept answer by guessing its key. */
function secretSenderOf({ server, caller, headers, raw }: FastifyRequest): string {
  const apiKey = /\bwp_\w+/.exec(`${String(headers['x-api-key'])} ${headers.authorization}`)?.[0]
  const sender = senderOf(caller) ?? networkOf(server.site.addressOf(raw))
  return `${sender} ${apiKey ?? server.settings.jwt.secret ?? ''}`
}

/** Everything that programs call, behind guards that the redirect route never meets. */
const routes: FastifyPluginAsync = async (app) => {
  await app.register(securityHeaders)
  await app.register(apiGuards, { callerOf: (request) => request.caller.userId })
  await app.register(outageGuard)
  await app.register(safeRetries, {
    senderOf: secretSenderOf,
    isAnonymous: ({ caller }) => senderOf(caller) === null,
  })

  app.addHook('onRoute', (route) => {
    if (route.schema?.inWorkspace) addWorkspaceParameter(route)
  })

  await app.register(session)
  await app.register(signIn)
  await app.register(reports)
  await app.register(graphql)
  await app.register(shlink, { prefix: '/rest' })
  await app.register(yourls)
  await app.register(mcp)
  for (const resource of [
    url,
    links,
    checks,
    bulk,
    history,
    tags,
    domains,
    stats,
    me,
    factors,
    keys,
    users,
    importing,
    exporting,
    sync,
    workspaces,
    invitations,
    blocklist,
    campaigns,
    webhooks,
    abuseReports,
    mail,
    personalData,
    qr,
    backups,
  ])
    await app.register(resource, { prefix: '/v1' })
}

export default routes
