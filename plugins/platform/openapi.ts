import swagger from '@fastify/swagger'
import fp from 'fastify-plugin'
import { ErrorBody } from '../../schemas/primitives.js'
import { version } from './package-path.js'

export default fp(async (app) => {
  const credentials: Record<string, string[]>[] = [{ token: [] }, { key: [] }]
  await app.register(swagger, {
    openapi: {
      openapi: '3.1.0',
      info: {
        title: 'Waypost',
        version,
        description: 'A self-hosted link shortener.',
        license: { name: 'MIT', identifier: 'MIT' },
      },
      servers: [{ url: app.site.path || '/' }],
      components: {
        securitySchemes: {
          token: { type: 'http', scheme: 'bearer', description: 'A token from /login, or an API key' },
          key: { type: 'apiKey', in: 'header', name: 'X-Api-Key' },
        },
      },
    },
    transform({ schema = {}, url, route }) {
      const auth = route.config?.auth
      const security = auth === false ? [] : auth?.optional ? [...credentials, {}] : credentials
      const response = { ...(schema.response as object), default: ErrorBody }
      return {
        url: url.slice(app.prefix.length).replace(/\*$/, ':code'),
        // Routes that other plugins declare have no tags.
        schema: { ...schema, security, response, hide: schema.hide ?? !schema.tags },
      }
    },
  })
})
