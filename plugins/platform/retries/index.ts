// The Idempotency-Key header of the IETF's draft, for every POST that creates.
import { finished, Readable } from 'node:stream'
import { buffer } from 'node:stream/consumers'
import { type TObject, Type } from '@sinclair/typebox'
import type { FastifyReply, FastifyRequest, RouteOptions } from 'fastify'
import fp from 'fastify-plugin'
import { InvalidParameterError } from '../status-pages/errors.js'
import { type Attempt, createAttempts, MAX_SEALED_BYTES, type Progress } from './attempts.js'
import { sealFor } from './seal.js'

declare module 'fastify' {
  interface FastifyContextConfig {
    /**
     * A POST that can answer 201 creates, and another says so here. `resumably` is for one that can be run again after it was cut short,
     * since it finds what it had made.
     */
    creates?: true | 'resumably'
    /** Whether this request to such a route creates nothing after all. A `dryRun` never does. */
    onlyReads?(request: FastifyRequest): boolean
  }
  interface FastifyRequest {
    /** Set if it has an Idempotency-Key. */
    readonly progress: Progress | undefined
  }
  /** Only a `streamed` route calls these itself. */
  interface FastifyReply {
    /** Does the work, or sends the first answer to the same request. `body` may be a digest of the body. */
    unlessRepeated(body: unknown, work: () => Promise<unknown>): Promise<unknown>
    /** Passes on the parts of an answer, and keeps it if they end well. */
    keeping(parts: AsyncIterable<string>): AsyncIterable<string>
  }
}

interface Options {
  /** Whose keys these are. It is never stored, so it should hold whatever secret the sender has. */
  senderOf(request: FastifyRequest): string
  /** Such a request's refusal is not kept, so that strangers cannot fill the database. */
  isAnonymous(request: FastifyRequest): boolean
}

const HEADER = 'idempotency-key'
const KEPT_HEADERS = ['content-type', 'location', 'etag', 'set-cookie']
const PASSING_REFUSALS = [401, 403, 429]
/** What a kept answer may take beyond its request's size, so that small requests cannot fill the database. */
const ROOM_BYTES = 2 ** 16
/** A stranger's key is their only secret, and may be all that guards a password. */
const MIN_ANONYMOUS_KEY = 16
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

const takesKey = ({ method, config, schema }: RouteOptions): boolean =>
  [method].flat().includes('POST') &&
  (config?.creates !== undefined || Object.hasOwn(Object(schema?.response) as object, 201))

const onlyReads = (request: FastifyRequest): boolean =>
  [request.body, request.query].some((part) => (Object(part) as { dryRun?: unknown }).dryRun === true) ||
  request.routeOptions.config.onlyReads?.(request) === true

const keptHeadersOf = (reply: FastifyReply): Record<string, string> =>
  Object.fromEntries(
    KEPT_HEADERS.flatMap((name) => (reply.hasHeader(name) ? [[name, String(reply.getHeader(name))]] : [])),
  )

/** Fastify leaves whoever awaits a reply waiting for ever if its client has gone, and with them a lease or a file. */
function endWithItsClient(reply: FastifyReply): void {
  reply.then = (fulfilled) => void finished(reply.raw, () => fulfilled())
}

const warningOf = (request: FastifyRequest) => (err: unknown) =>
  request.log.warn({ err }, 'An answer could not be kept for a repeat')

/** An answer that cannot be kept is sent all the same, and a repeat finds the request cut short. */
async function keep(attempt: Attempt, reply: FastifyReply, body: Buffer): Promise<void> {
  const { request, statusCode: status } = reply
  const maxBytes = ROOM_BYTES + Number(request.headers['content-length'] ?? 0)
  await attempt.finish({ status, headers: keptHeadersOf(reply), body }, maxBytes).catch(warningOf(request))
}

export const safeRetries = fp<Options>(async (app, options) => {
  const begin = createAttempts(app.database.db)
  const attempts = new WeakMap<FastifyRequest, Attempt>()
  app.decorateRequest('progress', {
    getter(this: FastifyRequest) {
      return attempts.get(this)
    },
  })

  app.decorateReply('unlessRepeated', async function (body, work) {
    const { request } = this
    const key = keyIn(request)
    if (key !== undefined || request.routeOptions.config.streamed) endWithItsClient(this)
    if (key === undefined || onlyReads(request)) return work()
    if (key.length < MIN_ANONYMOUS_KEY && options.isAnonymous(request))
      throw new InvalidParameterError(
        HEADER,
        `must have at least ${MIN_ANONYMOUS_KEY} characters in a request without credentials`,
      ).because('too-short', { min: MIN_ANONYMOUS_KEY })
    const seal = sealFor(options.senderOf(request), key)
    const fingerprint = await seal.fingerprintOf({ url: request.url, body })
    const begun = await begin(seal, fingerprint, request.routeOptions.config.creates === 'resumably')
    if ('status' in begun)
      return this.code(begun.status)
        .headers({ ...begun.headers, 'idempotent-replayed': 'true' })
        .send(begun.body)
    attempts.set(request, begun)
    return begun.run(work)
  })

  app.decorateReply('keeping', async function* (parts) {
    const attempt = attempts.get(this.request)
    if (!attempt) return void (yield* parts)
    let text = ''
    for await (const part of parts) {
      yield part
      if (text.length <= MAX_SEALED_BYTES) text += part
    }
    if (text.length <= MAX_SEALED_BYTES) await keep(attempt, this, Buffer.from(text))
  })

  async function settle(request: FastifyRequest, reply: FastifyReply, payload: unknown): Promise<unknown> {
    const attempt = attempts.get(request)
    const { statusCode: status } = reply
    if (!attempt || (payload instanceof Readable && request.routeOptions.config.streamed)) return payload
    if (status >= 500) {
      // The database may be away, and a 503 must be quick.
      attempt.abandon().catch(warningOf(request))
      return payload
    }
    if (PASSING_REFUSALS.includes(status) || (status >= 400 && options.isAnonymous(request)))
      return attempt.forget().then(() => payload)
    const body = payload instanceof Readable ? await buffer(payload) : Buffer.from((payload ?? '') as string)
    await keep(attempt, reply, body)
    return body
  }

  app.addHook('onRoute', (route) => {
    if (!takesKey(route)) return
    const { handler, config, schema = {} } = route
    const { properties } = (schema.headers ?? {}) as Partial<TObject>
    route.schema = { ...schema, headers: Type.Object({ ...properties, [HEADER]: Key }) }
    route.onSend = [...[route.onSend ?? []].flat(), settle]
    if (!config?.streamed)
      route.handler = function (request, reply) {
        return reply.unlessRepeated(request.body, async () => handler.call(this, request, reply))
      }
  })
})
