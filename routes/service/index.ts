import fastifyStatic from '@fastify/static'
import type { FastifyPluginAsync } from 'fastify'
import { securityHeaders } from '../../plugins/platform/api-guards.js'
import { packagePath } from '../../plugins/platform/package-path.js'
import abuseForm from './abuse-form.js'
import apiDocs from './api-docs.js'
import health from './health.js'
import securityTxt from './security-txt.js'
import { NotFoundError } from '../../plugins/platform/status-pages/errors.js'

const APP_FILES = {
  'apple-app-site-association': 'appleAppSiteAssociation',
  'assetlinks.json': 'assetLinks',
} as const

const pages: FastifyPluginAsync = async (app) => {
  app.auth.open(app)
  app.get('/robots.txt', async () => `User-agent: *\nDisallow: ${app.site.path}/-/\n`)
  const { logo, theme } = app.brand
  const logoBytes = Buffer.from(logo.bytes)
  for (const path of ['/favicon.ico', '/-/logo'])
    app.get(path, (_request, reply) =>
      reply.type(logo.type).header('cache-control', 'max-age=300').send(logoBytes),
    )
  app.get('/-/brand.css', (_request, reply) => reply.type('text/css; charset=utf-8').send(theme))
  for (const [name, field] of Object.entries(APP_FILES))
    app.get(`/.well-known/${name}`, async (request, reply) => {
      const file = app.domains.settingsOf(app.domains.visited(app.site.hostOf(request.raw)))?.[field]
      if (!file) throw new NotFoundError('This domain has no such file')
      return reply.type('application/json').send(Buffer.from(JSON.stringify(file)))
    })
  app.get('/-', (_request, reply) => reply.redirect(`${app.site.path}/-/`))
  await app.register(fastifyStatic, {
    root: packagePath('dist/web'),
    prefix: '/-/',
    wildcard: false,
    globIgnore: ['**/*.{br,gz}'],
    preCompressed: true,
    decorateReply: false,
  })
  await app.register(apiDocs)
  await app.register(securityTxt)
  await app.register(abuseForm)
}

/** The service's own pages, under `/-/`. */
const routes: FastifyPluginAsync = async (app) => {
  await app.register(securityHeaders)
  await app.register(health)
  await app.register(pages, { logLevel: 'warn' })
}

export default routes
