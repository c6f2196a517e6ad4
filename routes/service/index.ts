import fastifyStatic from '@fastify/static'
import swaggerUi from '@fastify/swagger-ui'
import type { FastifyPluginAsync } from 'fastify'
import { securityHeaders, TOOL_POLICY } from '../../plugins/platform/api-guards.js'
import { packagePath } from '../../plugins/platform/package-path.js'
import health from './health.js'

const pages: FastifyPluginAsync = async (app) => {
  app.auth.open(app)
  app.get('/robots.txt', async () => `User-agent: *\nDisallow: ${app.site.path}/-/\n`)
  app.get('/favicon.ico', (_request, reply) => reply.sendFile('icon.svg', packagePath('public')))
  app.get('/-/openapi.json', async () => app.swagger())
  app.get('/-', (_request, reply) => reply.redirect(`${app.site.path}/-/`))
  await app.register(fastifyStatic, {
    root: packagePath('dist/web'),
    prefix: '/-/',
    wildcard: false,
    globIgnore: ['*.gz'],
    preCompressed: true,
    decorateReply: false,
  })
  await app.register(swaggerUi, {
    routePrefix: '/-/docs',
    indexPrefix: app.site.path,
    staticCSP: TOOL_POLICY,
    theme: { title: 'Waypost API' },
    uiConfig: { layout: 'BaseLayout', tryItOutEnabled: true },
  })
}

/** The service's own pages, under `/-/`. */
const routes: FastifyPluginAsync = async (app) => {
  await app.register(securityHeaders)
  await app.register(health)
  await app.register(pages, { logLevel: 'warn' })
}

export default routes
