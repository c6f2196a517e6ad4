import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { Type } from '@sinclair/typebox'
import { jsonChunks, sendLarge } from '../../plugins/platform/json-reply.js'
import { IdParams, NoQuery } from '../../schemas/primitives.js'

const PersonalData = Type.Object(
  {},
  { additionalProperties: true, description: 'The account, and a list for each kind of record' },
)

const routes: FastifyPluginAsyncTypebox = async (app) => {
  app.get(
    '/users/:id/data',
    {
      config: { atOnce: 2 },
      schema: {
        tags: ['Users'],
        operationId: 'exportUserData',
        summary: 'All that is kept about a user, for them or an admin',
        params: IdParams,
        querystring: NoQuery,
        response: { 200: PersonalData },
      },
    },
    async ({ caller, params: { id } }, reply) =>
      sendLarge(reply, jsonChunks(await app.personalData.of(caller, id)), () =>
        reply
          .type('application/json; charset=utf-8')
          .header('content-disposition', `attachment; filename="user-${id}.json"`),
      ),
  )
}

export default routes
