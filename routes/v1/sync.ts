import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { sendJson } from '../../plugins/platform/json-reply.js'
import { NoQuery } from '../../schemas/primitives.js'
import { MAX_SYNCED_LINKS, Sync, SYNC_BODY_LIMIT, SyncResult } from '../../schemas/sync.js'

const routes: FastifyPluginAsyncTypebox = async (app) => {
  app.post(
    '/sync',
    {
      bodyLimit: SYNC_BODY_LIMIT,
      config: { atOnce: 1, maxItems: MAX_SYNCED_LINKS, creates: 'resumably' },
      schema: {
        tags: ['Moving in and out'],
        operationId: 'syncLinks',
        inWorkspace: true,
        summary: 'Make the links that a file manages equal to it',
        querystring: NoQuery,
        body: Sync,
        response: { 200: SyncResult },
      },
    },
    async ({ caller, body }, reply) => sendJson(reply, await app.sync.run(caller, body)),
  )
}

export default routes
