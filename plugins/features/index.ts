import fp from 'fastify-plugin'
import changes from '../platform/changes.js'
import jwt from '../platform/jwt/index.js'
import metrics from '../platform/metrics.js'
import mongo from '../platform/mongo/index.js'
import { packagePath } from '../platform/package-path.js'
import passwords from '../platform/passwords.js'
import settings, { type Env } from '../platform/settings.js'
import site from '../platform/site.js'
import statusPages from '../platform/status-pages/index.js'
import keys from './accounts/keys.js'
import sessions from './accounts/sessions.js'
import users from './accounts/users.js'
import domains from './domains/index.js'
import catalogue from './links/catalogue.js'
import links from './links/index.js'
import { migrations } from './migrations.js'
import redirects from './redirects/index.js'
import stats from './stats/index.js'
import visits from './visits/index.js'

/** Enough to reach the database and manage accounts, as the command line does. */
export const foundation = fp<{ env?: Env }>(async (app, { env }) => {
  await app.register(settings, { env })
  const { development, mongodbUrl, dataDir, mongodPath } = app.settings
  await app.register(statusPages, { files: packagePath('public/errors/#.html'), showDetails: development })
  await app.register(mongo, { url: mongodbUrl, database: 'waypost', dataDir, mongodPath, migrations })
  for (const plugin of [passwords, users, keys]) await app.register(plugin)
})

export const features = fp(async (app) => {
  for (const plugin of [site, metrics, changes, jwt]) await app.register(plugin)
  for (const plugin of [sessions, domains, visits, links, catalogue, stats, redirects])
    await app.register(plugin)
})
