import { STATUS_CODES } from 'node:http'
import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { Type } from '@sinclair/typebox'
import { permit } from '../../plugins/features/access/caller.js'
import { CodeParams, Counted, DomainQuery, Shorten, Shortened } from '../../schemas/links.js'

const tags = ['Shortening']
const config = { auth: { optional: true } }
const consumes = ['application/json', 'application/x-www-form-urlencoded']
const outcome = (value: number) => ({ value, description: STATUS_CODES[value] ?? '' })

const routes: FastifyPluginAsyncTypebox = async (app) => {
  app.post(
    '/url',
    {
      config,
      schema: {
        tags,
        consumes,
        operationId: 'shorten',
        inWorkspace: true,
        summary: 'Shorten a URL, or find your link to it',
        querystring: Type.Object({
          owned: Type.Optional(
            Type.Boolean({ description: 'Give a 401 rather than make a link that belongs to nobody' }),
          ),
        }),
        body: Shorten,
        response: { 200: Shortened, 201: Shortened },
      },
    },
    async (request, reply) => {
      if (request.query.owned) permit(request.caller, 'create')
      const { link, created } = await app.links.shorten(
        request.caller,
        request.body.url,
        app.site.isLocal(request),
      )
      return reply.code(created ? 201 : 200).send({
        statusCode: outcome(created ? 201 : 302),
        data: link.code,
        shortUrl: link.shortUrl,
        domain: link.domain ?? undefined,
      })
    },
  )

  app.get(
    '/:code/count',
    {
      config,
      schema: {
        tags,
        operationId: 'countVisits',
        summary: "Count a link's visits",
        params: CodeParams,
        querystring: DomainQuery,
        response: { 200: Counted },
      },
    },
    async ({ caller, params, query }) => {
      const { total, stale } = await app.links.count(caller, { ...query, ...params })
      return { statusCode: outcome(200), data: total, stale }
    },
  )
}

export default routes
