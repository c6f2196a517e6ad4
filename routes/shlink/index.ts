import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { Type } from '@sinclair/typebox'
import { OneOf } from '../../schemas/primitives.js'
import domains from './domains.js'
import { readBodyAsPhp, readQueryAsPhp } from './php.js'
import { Problem, sendProblem } from './problems.js'
import shortUrls from './short-urls.js'
import tags from './tags.js'
import visits from './visits.js'

/** Clients choose their features by this. */
const SHLINK_VERSION = '5.1.0'
const Health = Type.Object({
  status: OneOf(['pass', 'fail']),
  version: Type.String(),
  links: Type.Object({ about: Type.String(), project: Type.String() }),
})

/** Shlink's REST API, as a translation onto the services. */
const routes: FastifyPluginAsyncTypebox = async (app) => {
  app.statusPages.add(app, { statuses: { default: sendProblem } })
  app.addHook('preParsing', readQueryAsPhp)
  app.addHook('preValidation', readBodyAsPhp)

  for (const path of ['/health', '/v:version/health']) {
    app.get(
      path,
      { config: { auth: false, duringOutage: true }, schema: { response: { 200: Health, 503: Health } } },
      async (_request, reply) => {
        const answers = await app.database.answers()
        const links = { about: `${app.site.baseUrl()}/-/`, project: `${app.site.baseUrl()}/-/docs` }
        return reply
          .code(answers ? 200 : 503)
          .type('application/health+json')
          .send({ status: answers ? 'pass' : 'fail', version: SHLINK_VERSION, links })
      },
    )
  }

  app.get('/v:version/mercure-info', async () => {
    throw new Problem(501, 'mercure-not-configured', 'This service has no Mercure hub')
  })

  for (const resource of [shortUrls, visits, tags, domains])
    await app.register(resource, { prefix: '/v:version' })
}

export default routes
