import type { FastifyPluginAsync } from 'fastify'
import { foundation } from './plugins/features/foundation.js'
import { features } from './plugins/features/index.js'
import { bodies } from './plugins/platform/bodies.js'
import { logSerializers } from './plugins/platform/logging.js'
import openapi from './plugins/platform/openapi.js'
import type { Env } from './plugins/platform/settings.js'
import { serverOptions as errorOptions } from './plugins/platform/status-pages/index.js'
import api from './routes/api.js'
import redirect from './routes/visitor/index.js'
import service from './routes/service/index.js'

export interface WaypostOptions {
  /** Settings by their usual names, in place of `process.env`. */
  env?: Env
  /** Nothing else is served here, so cached links may be answered before Fastify's router and hooks. */
  ownsServer?: boolean
}

/** The whole service. */
const waypost: FastifyPluginAsync<WaypostOptions> = async (app, options) => {
  await app.register(foundation, { env: options.env })
  await app.register(features)
  await app.register(openapi)
  await app.register(bodies)

  for (const routes of [redirect, api, service])
    await app.register(routes, { logSerializers, ownsServer: options.ownsServer })
}

export default waypost

/** The Fastify options that the service does best with. */
export const serverOptions = {
  ...errorOptions,
  // 200 characters of a code, each four bytes and percent-encoded.
  routerOptions: { maxParamLength: 2400 },
  // Requests that arrive during a shutdown are served, and told to close their connection.
  return503OnClosing: false,
  // Long enough for the largest import; headers have Node's own, shorter limit.
  requestTimeout: 900_000,
}
