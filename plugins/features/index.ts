import fp from 'fastify-plugin'
import changes from '../platform/changes.js'
import jobs from '../platform/jobs/index.js'
import jwt from '../platform/jwt/index.js'
import localCopies from '../platform/local-copies.js'
import metrics from '../platform/metrics.js'
import warnings from '../platform/warnings.js'
import sessions from './accounts/sessions.js'
import bulk from './bulk/index.js'
import undo from './bulk/undo.js'
import catalogue from './links/catalogue/index.js'
import directory from './directory/index.js'
import history from './history/index.js'
import checks from './checks/index.js'
import links from './links/index.js'
import { listeners } from './listeners.js'
import { presence } from './operations/backup/occupancy.js'
import qr from './qr/index.js'
import { domains, identities, purgedLinks, workspaces } from './questions.js'
import redirects from './redirects/index.js'
import stats from './stats/index.js'
import sync from './sync/index.js'
import tags from './tags/index.js'
import transfer from './transfer/index.js'
import trash from './links/trash.js'
import visits from './visits/index.js'
import blockedHosts from './domains/blocked-hosts.js'
import blocklist from './moderation/index.js'
import browserSignIn from './sign-in/browser.js'
import houseRules from './house-rules/index.js'
import workspaceRules from './workspaces/rules.js'
import handOver from './hand-over/index.js'
import invitations from './workspaces/invitations.js'
import clicks from './conversions/clicks.js'
import conversions from './conversions/index.js'
import reports from './reports/index.js'
import outbound from '../platform/outbound/index.js'
import destinations from './destinations/index.js'
import notices from './notices/index.js'
import webhooks from './webhooks/index.js'
import brand from '../platform/brand.js'
import abuseReports from './abuse/index.js'
import lapses from './accounts/lapses.js'
import letters from './letters/index.js'
import mail from './mail/index.js'
import backups from './operations/backup/schedule.js'
import personalData from './personal-data/index.js'

const PLATFORM = [warnings, brand, metrics, jobs, localCopies, presence, changes, jwt, outbound]
const FEATURES = [
  mail,
  identities,
  lapses,
  sessions,
  browserSignIn,
  workspaceRules,
  workspaces,
  invitations,
  blockedHosts,
  domains,
  visits,
  purgedLinks,
  links,
  directory,
  checks,
  history,
  trash,
  catalogue,
  qr,
  bulk,
  undo,
  blocklist,
  abuseReports,
  handOver,
  houseRules,
  tags,
  clicks,
  conversions,
  stats,
  reports,
  redirects,
  transfer,
  sync,
  destinations,
  notices,
  webhooks,
  letters,
  personalData,
  backups,
]

/** Everything above the foundation, each after what it depends on. */
export const features = fp(async (app) => {
  for (const plugin of [...PLATFORM, ...FEATURES, listeners]) await app.register(plugin)
})
