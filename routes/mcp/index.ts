import { Type } from '@sinclair/typebox'
import type { FastifyPluginAsync } from 'fastify'
import { KEY_PROVIDERS } from '../../plugins/features/accounts/sessions.js'
import {
  ForbiddenError,
  HttpError,
  MethodNotAllowedError,
} from '../../plugins/platform/status-pages/errors.js'

const routes: FastifyPluginAsync = async (app) => {
  const { corsOrigins } = app.settings

  app.post(
    '/-/mcp',
    {
      config: { auth: { providers: KEY_PROVIDERS }, atOnce: 4 },
      schema: { inWorkspace: true, querystring: Type.Object({}) },
    },
    async (request, reply) => {
      const { origin } = request.headers
      if (
        origin !== undefined &&
        app.site.isForeign(request) &&
        !['*', origin].some((one) => corsOrigins.includes(one))
      )
        throw new ForbiddenError('A page of another origin can use this only if CORS_ORIGINS names it')
      // The protocol has dropped batches, and one would count as a single request for the limits.
      if (Array.isArray(request.body))
        throw HttpError.forStatus(400, 'Send one JSON-RPC message in each request')
      // Loaded on first use, since the SDK would slow every start.
      const response = await (await import('./server.js')).answer(request)
      reply.code(response.status)
      return response.body
        ? reply.type('application/json; charset=utf-8').send(await response.text())
        : reply.send()
    },
  )

  // Clients ask for a stream of events, or to end their session, and take a 405 to mean that there is none.
  app.route({
    method: ['GET', 'DELETE'],
    url: '/-/mcp',
    config: { auth: false },
    schema: { inWorkspace: true },
    handler: ({ method }) => Promise.reject(new MethodNotAllowedError(method, ['POST'])),
  })
}

export default routes
