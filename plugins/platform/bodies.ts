import { isUtf8 } from 'node:buffer'
import fp from 'fastify-plugin'
import { parseLargeJson } from './json-body.js'
import { parseForm } from './validation.js'

/** Enough for a destination however it is escaped. A route that needs more names its own `bodyLimit`. */
const SMALL_BODY_LIMIT = 2 ** 16
const FORM = 'application/x-www-form-urlencoded'

/** How JSON and form bodies are read, and how large they may be. */
export const bodies = fp(async (app) => {
  const parseJson = app.getDefaultJsonParser('error', 'error')
  app.addHook('onRoute', (route) => void (route.bodyLimit ??= SMALL_BODY_LIMIT))
  app.removeContentTypeParser(['text/plain', 'application/json', FORM])
  app.addContentTypeParser<Buffer>('application/json', { parseAs: 'buffer' }, (request, body, done) => {
    // Many clients name this type on every request, also on those with no body.
    if (body.length === 0) done(null)
    else if (body.length <= SMALL_BODY_LIMIT && isUtf8(body)) void parseJson(request, body.toString(), done)
    else parseLargeJson(body, request.routeOptions.bodyLimit).then((value) => done(null, value), done)
  })
  app.addContentTypeParser<string>(FORM, { parseAs: 'string' }, (_request, body, done) =>
    done(null, parseForm(body)),
  )
})
