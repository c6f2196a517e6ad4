import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import type { FastifyRequest } from 'fastify'
import { type Caller, inWorkspace } from '../../plugins/features/access/caller.js'
import {
  ForbiddenError,
  HttpError,
  InvalidParameterError,
} from '../../plugins/platform/status-pages/errors.js'
import { refuseNearMisses } from '../../plugins/platform/near-misses.js'
import { check } from '../../plugins/platform/validation.js'
import { Content } from '../../schemas/primitives.js'
import { Parameters } from '../../schemas/yourls.js'
import { ACTIONS } from './actions.js'
import { type Answer, parametersOf, sendAnswer, wholeAnswer } from './formats.js'

const CODES: Record<string, string> = {
  'invalid-url': 'error:nourl',
  'redirect-loop': 'error:noloop',
  'code-taken': 'error:keyword',
  'invalid-code': 'error:keyword',
}

function failure({ statusCode, code, message }: HttpError, request: FastifyRequest): Answer {
  const status = statusCode === 401 ? 403 : code in CODES ? 400 : statusCode
  const fields = {
    status: 'fail',
    code: CODES[code] ?? `error:${code}`,
    message,
    errorCode: String(status),
    statusCode: String(status),
  }
  // Clients of the simple format take any text from `shorturl` for the short URL.
  const simple =
    status === 404 ? 'not found' : code in CODES && parametersOf(request).action === 'shorturl' ? '' : message
  return { status, simple, fields }
}

/** YOURLS's API, as a translation onto the services. */
const routes: FastifyPluginAsyncTypebox = async (app) => {
  app.statusPages.add(app, {
    statuses: { default: (error, request, reply) => wholeAnswer(failure(error, request), request, reply) },
  })

  // What PHP's curl sends when it is given an array.
  app.addContentTypeParser(
    'multipart/form-data',
    { parseAs: 'buffer' },
    async (request: FastifyRequest, body: Buffer) => {
      const form = new Response(new Uint8Array(body), {
        headers: { 'content-type': request.headers['content-type'] ?? '' },
      }).formData()
      return Object.fromEntries(
        await form.catch(() => Promise.reject(HttpError.forStatus(400, 'The form cannot be read'))),
      )
    },
  )

  async function callerOf(
    { signature, timestamp, username: email, password }: Parameters,
    request: FastifyRequest,
  ): Promise<Caller> {
    if (email && password) return app.sessions.callerFor({ email, password }, app.site.addressOf(request.raw))
    const caller = signature ? await app.keys.callerFor(signature) : undefined
    if (caller) return caller
    if (timestamp)
      throw new ForbiddenError(
        'Time-limited signatures cannot be checked, since keys are stored hashed: send the key itself',
      )
    throw new ForbiddenError(
      'Send a valid API key as signature, or your email and password as username and password',
    )
  }

  app.route({
    method: ['GET', 'POST'],
    url: '/yourls-api.php',
    config: { auth: false, atOnce: 4 },
    schema: {
      querystring: Parameters,
      response: { 200: Content('The answer', 'application/json', 'application/xml', 'text/plain') },
    },
    async handler(request, reply) {
      refuseNearMisses(parametersOf(request), Object.keys(Parameters.properties))
      const parameters = check(Parameters, parametersOf(request))
      const caller = inWorkspace(await callerOf(parameters, request), parameters.workspace)
      if (parameters.format === 'jsonp')
        throw new InvalidParameterError('format', 'must be json, xml or simple')
      const action = ACTIONS.get(parameters.action ?? '')
      if (!action)
        throw new InvalidParameterError('action', `must be one of ${[...ACTIONS.keys()].join(', ')}`)
      return sendAnswer(await action(app, caller, parameters), request, reply)
    },
  })
}

export default routes
