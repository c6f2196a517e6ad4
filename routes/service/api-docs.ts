import swaggerUi from '@fastify/swagger-ui'
import type { FastifyPluginAsync, FastifyReply } from 'fastify'
import { TOOL_POLICY } from '../../plugins/platform/api-guards.js'
import { LinksFile } from '../../schemas/sync.js'

const LINKS_FILE_SCHEMA = JSON.stringify({
  $schema: 'http://json-schema.org/draft-07/schema#',
  title: 'Links for waypost sync',
  ...LinksFile,
})

/** Anyone may ask for the document, and it is large, so it is turned into bytes only once. */
function senderOf(type: string, write: () => string) {
  let bytes: Buffer | undefined
  return (reply: FastifyReply) => reply.type(type).send((bytes ??= Buffer.from(write())))
}

/** The OpenAPI document, the page that shows it, and the schema of a file of links. */
const apiDocs: FastifyPluginAsync = async (app) => {
  const sendJson = senderOf('application/json; charset=utf-8', () => JSON.stringify(app.swagger()))
  const sendYaml = senderOf('application/x-yaml', () => app.swagger({ yaml: true }))

  app.get('/-/openapi.json', (_request, reply) => sendJson(reply))
  app.get('/-/links.schema.json', (_request, reply) =>
    reply.type('application/schema+json').header('access-control-allow-origin', '*').send(LINKS_FILE_SCHEMA),
  )
  await app.register(swaggerUi, {
    routePrefix: '/-/docs',
    indexPrefix: app.site.path,
    staticCSP: TOOL_POLICY,
    theme: { title: 'Waypost API' },
    uiConfig: { layout: 'BaseLayout', tryItOutEnabled: true },
    uiHooks: {
      // The page's own routes would write the document again for each request.
      preHandler({ routeOptions: { url } }, reply, next) {
        if (url?.endsWith('/json')) sendJson(reply)
        else if (url?.endsWith('/yaml')) sendYaml(reply)
        else next()
      },
    },
  })
}

export default apiDocs
