import { finished } from 'node:stream'
import cors from '@fastify/cors'
import helmet from '@fastify/helmet'
import rateLimit from '@fastify/rate-limit'
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import fp from 'fastify-plugin'
import { networkOf } from './addresses.js'
import { refuseNearMisses } from './near-misses.js'
import { RateLimitedError } from './status-pages/errors.js'
import { createTurns } from './turns.js'

declare module 'fastify' {
  interface FastifyContextConfig {
    /** The route reads its body as it arrives, and holds none of it. */
    streamed?: boolean
    /** For a route whose requests can hold much memory: how many of one caller's run at once. The rest wait. */
    atOnce?: number
  }
}

/** The developer tools set styles from script, which the strict policy forbids. */
export const TOOL_POLICY =
  "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; font-src 'self' data:; frame-ancestors 'none'"

export const securityHeaders = fp(async (app) => {
  const self = ["'self'"]
  await app.register(helmet, {
    contentSecurityPolicy: {
      useDefaults: false,
      directives: {
        defaultSrc: self,
        // The editor shows a card's image, which is anywhere.
        imgSrc: [...self, 'data:', 'https:'],
        fontSrc: [...self, 'data:'],
        objectSrc: ["'none'"],
        baseUri: ["'none'"],
        formAction: self,
        frameAncestors: ["'none'"],
      },
    },
    strictTransportSecurity: app.settings.secure && { includeSubDomains: false },
    // With the usual "no-referrer", browsers send "Origin: null" for same-origin forms.
    referrerPolicy: { policy: 'same-origin' },
  })
})

interface Options {
  /** Who a request counts for; its network address when this gives nothing. */
  callerOf(request: FastifyRequest): string | null
}

const SMALL_BODY_BYTES = 16_384
const BODY_BYTES_A_CALLER = 64 * 2 ** 20

/** Bodies are held in memory as they arrive, so slow clients get a budget. Everyone without an account shares one. */
function boundBodies(app: FastifyInstance, { callerOf }: Options): void {
  const arriving = new Map<string | null, number>()
  app.addHook('preParsing', async (request, reply) => {
    const { bodyLimit, config } = request.routeOptions
    const bytes = request.headers['transfer-encoding']
      ? bodyLimit
      : Number(request.headers['content-length'] ?? 0)
    if (config.streamed || bytes <= SMALL_BODY_BYTES || bytes > bodyLimit) return
    const caller = callerOf(request)
    const total = (arriving.get(caller) ?? 0) + bytes
    if (total > BODY_BYTES_A_CALLER) throw new RateLimitedError('Too many large requests at once', 1)
    arriving.set(caller, total)
    finished(reply.raw, () => {
      const left = (arriving.get(caller) ?? 0) - bytes
      if (left > 0) arriving.set(caller, left)
      else arriving.delete(caller)
    })
  })
}

const MAX_WAITING = 500

/** A request keeps its turn until its reply is out, and waits for it before its body is read. */
function takeTurns(app: FastifyInstance, clientOf: (request: FastifyRequest) => string): void {
  app.addHook('onRoute', (route) => {
    const atOnce = route.config?.atOnce
    if (!atOnce) return
    const inTurn = createTurns({
      atOnce,
      waiting: MAX_WAITING,
      refusal: 'Too many of these requests at once',
    })
    const waitForTurn = (request: FastifyRequest, reply: FastifyReply) =>
      new Promise<void>((start, refuse) => {
        // With the guards' listeners and a stream's, Node would warn of a leak that is none.
        reply.raw.setMaxListeners(20)
        const sent = new Promise((resolve) => finished(reply.raw, resolve))
        inTurn(clientOf(request), () => (start(), sent)).catch(refuse)
      })
    route.preParsing = [...[route.preParsing ?? []].flat(), waitForTurn]
  })
}

/** CORS and the limits on callers, for the scope that registers it. */
export const apiGuards = fp<Options>(async (app, options) => {
  const { corsOrigins, rateLimit: max } = app.settings
  if (corsOrigins.length > 0) {
    await app.register(cors, {
      origin: corsOrigins.includes('*') ? '*' : corsOrigins,
      methods: ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'],
      exposedHeaders: ['location', 'retry-after', 'etag', 'idempotent-replayed'],
      maxAge: 3600,
    })
  }
  app.addHook('onRequest', async (_request, reply) => void reply.header('cache-control', 'no-store'))
  const clientOf = (request: FastifyRequest) =>
    options.callerOf(request) ?? networkOf(app.site.addressOf(request.raw))
  boundBodies(app, options)
  takeTurns(app, clientOf)
  app.addHook('preValidation', async ({ query, routeOptions }) => {
    const { properties = {} } = (routeOptions.schema?.querystring ?? {}) as { properties?: object }
    refuseNearMisses(query as object, Object.keys(properties))
  })
  if (max === 0) return

  await app.register(rateLimit, { global: false })
  const count = app.createRateLimit({
    max,
    timeWindow: 60_000,
    keyGenerator: clientOf,
  })
  // After authentication, and before a body is read.
  app.addHook('preParsing', async (request: FastifyRequest, reply: FastifyReply) => {
    const state = await count(request)
    if (state.isAllowed) return
    reply.headers({ 'x-ratelimit-limit': max, 'x-ratelimit-remaining': state.remaining })
    if (state.isExceeded)
      throw new RateLimitedError(`Over ${max} requests in a minute`, Math.max(1, state.ttlInSeconds))
  })
})
