import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { BackupStatus } from '../../schemas/backups.js'
import { NoQuery } from '../../schemas/primitives.js'

const routes: FastifyPluginAsyncTypebox = async (app) => {
  app.get(
    '/backups',
    {
      schema: {
        tags: ['Service'],
        operationId: 'getBackupStatus',
        summary: 'How the scheduled backups go, for admins',
        querystring: NoQuery,
        response: { 200: BackupStatus },
      },
    },
    ({ caller }) => app.backups.status(caller),
  )
}

export default routes
