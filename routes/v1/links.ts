import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { sendJson } from '../../plugins/platform/json-reply.js'
import { HttpError } from '../../plugins/platform/status-pages/errors.js'
import {
  Batch,
  BatchResult,
  CodeParams,
  DomainQuery,
  Link,
  LINK_BODY_LIMIT,
  LinkChange,
  LinkQuery,
  NewLink,
  QrQuery,
} from '../../schemas/links.js'
import { Content, NoContent, Page } from '../../schemas/primitives.js'

const tags = ['Links']
const one = { tags, params: CodeParams, querystring: DomainQuery }

const routes: FastifyPluginAsyncTypebox = async (app) => {
  const pathOf = ({ code, domain }: Link) =>
    `${app.site.path}/v1/links/${encodeURIComponent(code)}${domain ? `?domain=${encodeURIComponent(domain)}` : ''}`

  app.post(
    '/links',
    {
      bodyLimit: LINK_BODY_LIMIT,
      schema: { tags, summary: 'Create a link', body: NewLink, response: { 201: Link } },
    },
    async (request, reply) => {
      const link = await app.links.create(request.caller, request.body)
      return reply.code(201).header('location', pathOf(link)).send(link)
    },
  )

  app.post(
    '/batch',
    {
      bodyLimit: 16 * 2 ** 20,
      config: { atOnce: 1 },
      schema: { tags, summary: 'Create many links', body: Batch, response: { 200: BatchResult } },
    },
    async (request, reply) => {
      const results = await app.links.createMany(request.caller, request.body.links)
      return sendJson(reply, {
        items: results.map((result) => (result instanceof HttpError ? result.toJSON() : result)),
      })
    },
  )

  app.get(
    '/links',
    {
      config: { atOnce: 4 },
      schema: {
        tags,
        summary: 'List and search links',
        querystring: LinkQuery,
        response: { 200: Page(Link) },
      },
    },
    async (request, reply) => sendJson(reply, await app.catalogue.streamList(request.caller, request.query)),
  )

  app.get(
    '/links/:code',
    { schema: { ...one, summary: 'Read a link', response: { 200: Link } } },
    ({ caller, params, query }) => app.links.get(caller, { ...query, ...params }),
  )

  app.patch(
    '/links/:code',
    {
      bodyLimit: LINK_BODY_LIMIT,
      schema: {
        ...one,
        summary: 'Change a link; null clears a field',
        body: LinkChange,
        response: { 200: Link },
      },
    },
    ({ caller, params, query, body }) => app.links.update(caller, { ...query, ...params }, body),
  )

  app.delete(
    '/links/:code',
    { schema: { ...one, summary: 'Delete a link', response: { 204: NoContent } } },
    async ({ caller, params, query }, reply) => {
      await app.links.remove(caller, { ...query, ...params })
      return reply.code(204).send(null)
    },
  )

  app.get(
    '/links/:code/qr',
    {
      config: { atOnce: 1 },
      schema: {
        ...one,
        summary: "Draw a link's QR code",
        querystring: QrQuery,
        response: { 200: Content('The image', 'image/svg+xml', 'image/png') },
      },
    },
    async ({ caller, params, query }, reply) => {
      const image = await app.qr.draw(caller, { ...query, ...params }, query)
      return reply.type(query.format === 'png' ? 'image/png' : 'image/svg+xml').send(image)
    },
  )
}

export default routes
