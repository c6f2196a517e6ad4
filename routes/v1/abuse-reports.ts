import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { AbuseDecision, AbuseQuery, DecidedLinks, ReportedLink } from '../../schemas/moderation.js'
import { NoQuery, Page } from '../../schemas/primitives.js'

const tags = ['Moderation']
const config = { atOnce: 2 }

const routes: FastifyPluginAsyncTypebox = async (app) => {
  app.get(
    '/abuse-reports',
    {
      config,
      schema: {
        tags,
        operationId: 'listAbuseReports',
        summary: 'List the links that the public has reported, the latest first',
        querystring: AbuseQuery,
        response: { 200: Page(ReportedLink) },
      },
    },
    ({ caller, query }) => app.abuseReports.list(caller, query),
  )

  app.patch(
    '/abuse-reports',
    {
      config,
      schema: {
        tags,
        operationId: 'decideAbuseReports',
        summary: 'Block reported links, dismiss their reports, or open those again',
        querystring: NoQuery,
        body: AbuseDecision,
        response: { 200: DecidedLinks },
      },
    },
    async ({ caller, body }) => ({ items: await app.abuseReports.decide(caller, body) }),
  )
}

export default routes
