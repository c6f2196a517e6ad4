import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { Type } from '@sinclair/typebox'
import { CodeParams, DomainQuery } from '../../schemas/links.js'
import { Page, PageQuery, Strict } from '../../schemas/primitives.js'
import { CountryData, History, LinkGroup, Miss, Stats, StatsQuery, Visit } from '../../schemas/visits.js'

const tags = ['Visits']

const routes: FastifyPluginAsyncTypebox = async (app) => {
  app.get(
    '/links/:code/stats',
    {
      schema: {
        tags,
        summary: "A link's statistics",
        params: CodeParams,
        querystring: Type.Composite([DomainQuery, StatsQuery]),
        response: { 200: Stats },
      },
    },
    ({ caller, params, query }) => app.stats.ofLink(caller, { ...query, ...params }, query),
  )

  app.get(
    '/links/:code/visits',
    {
      schema: {
        tags,
        summary: "A link's visits, newest first",
        params: CodeParams,
        querystring: Type.Composite([DomainQuery, PageQuery]),
        response: { 200: Page(Visit) },
      },
    },
    ({ caller, params, query }) => app.stats.visitsOfLink(caller, { ...query, ...params }, query),
  )

  app.post(
    '/links/:code/visits',
    {
      bodyLimit: 4 * 2 ** 20,
      schema: {
        tags,
        summary: 'Add past visits from another service',
        params: CodeParams,
        querystring: DomainQuery,
        body: History,
        response: { 200: Type.Object({ stored: Type.Integer() }) },
      },
    },
    async ({ caller, params, query, body }) => ({
      stored: await app.links.addHistory(caller, { ...query, ...params }, body),
    }),
  )

  app.delete(
    '/links/:code/visits',
    {
      schema: {
        tags,
        summary: "Erase a link's visits",
        params: CodeParams,
        querystring: DomainQuery,
        response: { 200: Type.Object({ erased: Type.Integer() }) },
      },
    },
    async ({ caller, params, query }) => ({
      erased: await app.links.eraseVisits(caller, { ...query, ...params }),
    }),
  )

  app.get(
    '/stats',
    {
      schema: {
        tags,
        summary: 'Statistics of your account, a tag or a domain',
        querystring: Type.Composite([LinkGroup, StatsQuery]),
        response: { 200: Stats },
      },
    },
    (request) => app.stats.ofGroup(request.caller, request.query),
  )

  app.get(
    '/visits',
    {
      schema: {
        tags,
        summary: 'Visits of your account, a tag or a domain',
        querystring: Type.Composite([LinkGroup, PageQuery]),
        response: { 200: Page(Visit) },
      },
    },
    (request) => app.stats.visitsOfGroup(request.caller, request.query),
  )

  app.get(
    '/country-data',
    {
      schema: {
        tags,
        summary: 'How old the data is that countries come from',
        querystring: Strict({}),
        response: { 200: CountryData },
      },
    },
    async () => app.visits.countryData,
  )

  app.get(
    '/misses',
    {
      schema: {
        tags,
        summary: 'The paths most often answered 404',
        querystring: PageQuery,
        response: { 200: Page(Miss) },
      },
    },
    (request) => app.stats.misses(request.caller, request.query),
  )
}

export default routes
