import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import type { FastifyReply } from 'fastify'
import { sendLarge } from '../../plugins/platform/json-reply.js'
import { LINK_BODY_LIMIT } from '../../schemas/links.js'
import { Content } from '../../schemas/primitives.js'
import { ExportFormat, ExportQuery, ExportSelection } from '../../schemas/transfer.js'

const tags = ['Moving in and out']
const Links = Content('The links', 'text/csv', 'application/x-ndjson', 'application/yaml')

const sendFile = (reply: FastifyReply, file: { type: string; name: string; text: AsyncGenerator<string> }) =>
  sendLarge(
    reply.type(file.type).header('content-disposition', `attachment; filename="${file.name}"`),
    file.text,
  )

const routes: FastifyPluginAsyncTypebox = async (app) => {
  app.get(
    '/export',
    {
      config: { atOnce: 2 },
      schema: {
        tags,
        operationId: 'exportLinks',
        inWorkspace: true,
        summary: 'Export links',
        querystring: ExportQuery,
        response: { 200: Links },
      },
    },
    async ({ caller, query }, reply) => sendFile(reply, await app.transfer.export(caller, query)),
  )

  app.post(
    '/batch/export',
    {
      bodyLimit: LINK_BODY_LIMIT,
      config: { atOnce: 2 },
      schema: {
        tags,
        operationId: 'exportSelection',
        inWorkspace: true,
        summary: 'Export a selection of links',
        querystring: ExportFormat,
        body: ExportSelection,
        response: { 200: Links },
      },
    },
    async ({ caller, query: { format }, body }, reply) =>
      sendFile(reply, await app.transfer.exportChosen(caller, { format, ...body })),
  )
}

export default routes
