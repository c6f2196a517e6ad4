import { isUtf8 } from 'node:buffer'
import type { FastifyRequest } from 'fastify'
import fp from 'fastify-plugin'
import { parseInParts } from './json-body.js'
import { HttpError } from './status-pages/errors.js'
import { parseForm } from './validation.js'

declare module 'fastify' {
  interface FastifyContextConfig {
    /** For a route whose JSON may have longer lists than usual. */
    maxItems?: number
  }
}

const USUAL_MAX_ITEMS = 1000
/** Enough for a destination however it is escaped. A route that needs more names its own `bodyLimit`. */
const SMALL_BODY_LIMIT = 2 ** 16
const FORM = 'application/x-www-form-urlencoded'

/** How JSON and form bodies are read, and how large they may be. */
export const bodies = fp(async (app) => {
  const fastifyParser = app.getDefaultJsonParser('error', 'error')

  async function readJson(request: FastifyRequest, body: Buffer): Promise<unknown> {
    // Many clients name this type on every request, also on those with no body.
    if (body.length === 0) return undefined
    if (!isUtf8(body)) throw HttpError.forStatus(400, 'The body is not valid JSON')
    const parse = (text: string) =>
      new Promise((resolve, reject) => {
        void fastifyParser(request, text, (error, value) => (error ? reject(error) : resolve(value)))
      })
    if (body.length <= SMALL_BODY_LIMIT) return parse(body.toString())
    const { bodyLimit, config } = request.routeOptions
    return parseInParts(body, { bodyLimit, maxItems: config.maxItems ?? USUAL_MAX_ITEMS }, parse)
  }

  app.addHook('onRoute', (route) => void (route.bodyLimit ??= SMALL_BODY_LIMIT))
  app.removeContentTypeParser(['text/plain', 'application/json', FORM])
  app.addContentTypeParser('application/json', { parseAs: 'buffer' }, readJson)
  app.addContentTypeParser<string>(FORM, { parseAs: 'string' }, (_request, body, done) =>
    done(null, parseForm(body)),
  )
})
