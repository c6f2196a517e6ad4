import fp from 'fastify-plugin'
import changes from '../platform/changes.js'
import jwt from '../platform/jwt/index.js'
import metrics from '../platform/metrics.js'
import site from '../platform/site.js'
import warnings from '../platform/warnings.js'
import sessions from './accounts/sessions.js'
import { presence } from './operations/backup/occupancy.js'
import domains from './domains/index.js'
import catalogue from './catalogue/index.js'
import links from './links/index.js'
import qr from './qr/index.js'
import redirects from './redirects/index.js'
import stats from './stats/index.js'
import transfer from './transfer/index.js'
import visits from './visits/index.js'

/** Everything above the foundation, each after what it depends on. */
export const features = fp(async (app) => {
  for (const plugin of [presence, warnings, site, metrics, changes, jwt]) await app.register(plugin)
  for (const plugin of [sessions, domains, visits, links, qr, catalogue, stats, redirects, transfer])
    await app.register(plugin)
})
