import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { CreatedKey, Key, KeyQuery, NewKey } from '../../schemas/keys.js'
import { IdParams, NoContent, Page } from '../../schemas/primitives.js'

const tags = ['Keys']

const routes: FastifyPluginAsyncTypebox = async (app) => {
  app.get(
    '/keys',
    {
      schema: {
        tags,
        operationId: 'listKeys',
        inWorkspace: true,
        summary: "List your keys, a workspace's or everyone's",
        querystring: KeyQuery,
        response: { 200: Page(Key) },
      },
    },
    (request) => app.keys.list(request.caller, request.query),
  )

  app.post(
    '/keys',
    {
      schema: {
        tags,
        operationId: 'createKey',
        inWorkspace: true,
        summary: 'Create a key',
        body: NewKey,
        response: { 201: CreatedKey },
      },
    },
    async (request, reply) => reply.code(201).send(await app.keys.create(request.caller, request.body)),
  )

  app.delete(
    '/keys/:id',
    {
      schema: {
        tags,
        operationId: 'deleteKey',
        summary: 'Revoke a key',
        params: IdParams,
        response: { 204: NoContent },
      },
    },
    async (request, reply) => {
      await app.keys.remove(request.caller, request.params.id)
      return reply.code(204).send(null)
    },
  )
}

export default routes
