// The Idempotency-Key header of the IETF's draft, for every POST that creates.
import { Readable } from 'node:stream'
import { buffer } from 'node:stream/consumers'
import { type TObject, Type } from '@sinclair/typebox'
import type { FastifyReply, FastifyRequest, RouteOptions } from 'fastify'
import fp from 'fastify-plugin'
import { InvalidParameterError } from '../status-pages/errors.js'
import { type Attempt, createAttempts, type Progress } from './attempts.js'
import { sealFor } from './seal.js'

declare module 'fastify' {
  interface FastifyContextConfig {
    /**
     * A POST that can answer 201 creates, as GraphQL's does, and another says so here. `resumably` is for one that can be run again after
     * it was cut short, since it finds what it had made.
     */
    creates?: true | 'resumably'
  }
  interface FastifyRequest {
    /** Set if it has an Idempotency-Key. */
    readonly progress: Progress | undefined
  }
}

interface Options {
  /** Whose keys these are. It is never stored, so it should hold whatever secret the sender has. */
  senderOf(request: FastifyRequest): string
}

const HEADER = 'idempotency-key'
const KEPT_HEADERS = ['content-type', 'location', 'etag']
const PASSING_REFUSALS = [401, 403, 429]
/** What a kept answer may take beyond its request's size, so that small requests cannot fill the database. */
const ROOM_BYTES = 2 ** 16
const Key = Type.Optional(
  Type.String({
    minLength: 1,
    maxLength: 255,
    description:
      'A random text. Sent again within a day, the request gets its first answer and makes nothing.',
  }),
)

/** The draft quotes the key, and most clients do not. */
function keyIn({ headers }: FastifyRequest): string | undefined {
  const key = headers[HEADER]?.toString().replace(/^"(.*)"$/, (_, inner: string) =>
    inner.replace(/\\(["\\])/g, '$1'),
  )
  if (key === '') throw new InvalidParameterError(HEADER, 'must not be empty').because('required')
  return key
}

/** Without credentials, a key has no owner. A streamed body is not at hand to be compared. */
const takesKey = ({ method, url, config, schema }: RouteOptions): boolean =>
  [method].flat().includes('POST') &&
  config?.auth !== false &&
  !config?.streamed &&
  (config?.creates !== undefined ||
    url.endsWith('/graphql') ||
    Object.hasOwn(Object(schema?.response) as object, 201))

function onlyReads({ body }: FastifyRequest): boolean {
  const { dryRun, query } = Object(body) as { dryRun?: unknown; query?: unknown }
  return dryRun === true || (typeof query === 'string' && !query.includes('mutation'))
}

const keptHeadersOf = (reply: FastifyReply): Record<string, string> =>
  Object.fromEntries(
    KEPT_HEADERS.flatMap((name) => (reply.hasHeader(name) ? [[name, String(reply.getHeader(name))]] : [])),
  )

export const safeRetries = fp<Options>(async (app, options) => {
  const begin = createAttempts(app.database.db)
  const attempts = new WeakMap<FastifyRequest, Attempt>()
  app.decorateRequest('progress', {
    getter(this: FastifyRequest) {
      return attempts.get(this)
    },
  })

  /** An answer that cannot be kept is sent all the same, and a repeat finds the request cut short. */
  async function keepAnswer(
    request: FastifyRequest,
    reply: FastifyReply,
    payload: unknown,
  ): Promise<unknown> {
    const attempt = attempts.get(request)
    if (!attempt) return payload
    const { statusCode: status } = reply
    const noteFailure = (err: unknown) =>
      request.log.warn({ err }, 'An answer could not be kept for a repeat')
    if (status >= 500) {
      // The database may be away, and a 503 must be quick.
      attempt.abandon().catch(noteFailure)
      return payload
    }
    if (PASSING_REFUSALS.includes(status)) return attempt.forget().then(() => payload)
    const body = payload instanceof Readable ? await buffer(payload) : Buffer.from((payload ?? '') as string)
    const maxBytes = ROOM_BYTES + Number(request.headers['content-length'] ?? 0)
    await attempt.finish({ status, headers: keptHeadersOf(reply), body }, maxBytes).catch(noteFailure)
    return body
  }

  app.addHook('onRoute', (route) => {
    if (!takesKey(route)) return
    const { handler, config, schema = {} } = route
    const { properties } = (schema.headers ?? {}) as Partial<TObject>
    route.schema = { ...schema, headers: Type.Object({ ...properties, [HEADER]: Key }) }
    route.onSend = [...[route.onSend ?? []].flat(), keepAnswer]
    route.handler = async function (request, reply) {
      const work = async () => handler.call(this, request, reply)
      const key = keyIn(request)
      if (key === undefined || onlyReads(request)) return work()
      const seal = sealFor(options.senderOf(request), key)
      const fingerprint = await seal.fingerprintOf({ url: request.url, body: request.body })
      const begun = await begin(seal, fingerprint, config?.creates === 'resumably')
      if ('status' in begun)
        return reply
          .code(begun.status)
          .headers({ ...begun.headers, 'idempotent-replayed': 'true' })
          .send(begun.body)
      attempts.set(request, begun)
      return begun.run(work)
    }
  })
})
