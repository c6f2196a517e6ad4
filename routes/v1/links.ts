import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import type { FastifyReply } from 'fastify'
import type { Shown } from '../../plugins/features/links/record.js'
import { sendJson } from '../../plugins/platform/json-reply.js'
import { HttpError } from '../../plugins/platform/status-pages/errors.js'
import {
  Batch,
  BatchResult,
  CodeParams,
  DeleteQuery,
  ExternalIdParams,
  DomainQuery,
  IfMatch,
  Link,
  LINK_BODY_LIMIT,
  LinkChange,
  LinkPage,
  LinkQuery,
  NewLink,
  ReadQuery,
} from '../../schemas/links.js'
import { NoContent, NoQuery, Strict } from '../../schemas/primitives.js'

const tags = ['Links']
const one = { tags, params: CodeParams, querystring: DomainQuery }

export function sendLink(reply: FastifyReply, link: Shown): Link {
  reply.header('etag', link.etag)
  return link
}

const routes: FastifyPluginAsyncTypebox = async (app) => {
  const pathOf = ({ code, domain }: Link) =>
    `${app.site.path}/v1/links/${encodeURIComponent(code)}${domain ? `?domain=${encodeURIComponent(domain)}` : ''}`

  app.post(
    '/links',
    {
      bodyLimit: LINK_BODY_LIMIT,
      config: { creates: 'resumably' },
      schema: {
        tags,
        operationId: 'createLink',
        inWorkspace: true,
        summary: 'Create a link',
        body: NewLink,
        response: { 201: Link },
      },
    },
    async (request, reply) => {
      const link = await app.links.create(request.caller, request.body, request.progress)
      return reply
        .code(201)
        .headers({ location: pathOf(link), etag: link.etag })
        .send(link)
    },
  )

  app.post(
    '/batch',
    {
      bodyLimit: 16 * 2 ** 20,
      config: { atOnce: 1, creates: 'resumably' },
      schema: {
        tags,
        operationId: 'createLinks',
        inWorkspace: true,
        summary: 'Create many links',
        body: Batch,
        response: { 200: BatchResult },
      },
    },
    async (request, reply) => {
      const results = await app.links.createMany(request.caller, request.body.links, request.progress)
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
        operationId: 'listLinks',
        inWorkspace: true,
        summary: 'List and search links',
        querystring: LinkQuery,
        response: { 200: LinkPage },
      },
    },
    async (request, reply) => sendJson(reply, await app.catalogue.streamList(request.caller, request.query)),
  )

  app.get(
    '/links/:code',
    {
      schema: {
        ...one,
        operationId: 'getLink',
        summary: 'Read a link',
        querystring: ReadQuery,
        response: { 200: Link },
      },
    },
    async ({ caller, params, query }, reply) =>
      sendLink(reply, await app.links.get(caller, { ...query, ...params }, query)),
  )

  app.patch(
    '/links/:code',
    {
      bodyLimit: LINK_BODY_LIMIT,
      schema: {
        ...one,
        operationId: 'updateLink',
        summary: 'Change a link; null clears a field',
        querystring: ReadQuery,
        headers: IfMatch,
        body: LinkChange,
        response: { 200: Link },
      },
    },
    async ({ caller, params, query, body, headers }, reply) =>
      sendLink(
        reply,
        await app.links.update(caller, { ...query, ...params }, body, {
          ...query,
          ifMatch: headers['if-match'],
        }),
      ),
  )

  app.delete(
    '/links/:code',
    {
      schema: {
        ...one,
        operationId: 'deleteLink',
        summary: 'Move a link to the trash',
        querystring: DeleteQuery,
        headers: IfMatch,
        response: { 204: NoContent },
      },
    },
    async ({ caller, params, query, headers }, reply) => {
      const id = await app.links.discard(
        caller,
        { ...query, ...params },
        { ...query, ifMatch: headers['if-match'] },
      )
      if (id) reply.header('location', `${app.site.path}/v1/trash/${id}`)
      return reply.code(204).send(null)
    },
  )

  app.put(
    '/external/:externalId/link',
    {
      bodyLimit: LINK_BODY_LIMIT,
      schema: {
        tags,
        operationId: 'putLink',
        inWorkspace: true,
        summary: 'Create or change the link that has this external id',
        params: ExternalIdParams,
        querystring: NoQuery,
        body: NewLink,
        response: { 200: Link, 201: Link },
      },
    },
    async ({ caller, params, body }, reply) => {
      const { link, created } = await app.links.put(caller, params.externalId, body)
      if (created) reply.code(201).header('location', pathOf(link))
      return sendLink(reply, link)
    },
  )

  app.post(
    '/links/:code/check',
    {
      config: { atOnce: 4 },
      schema: {
        ...one,
        operationId: 'checkLink',
        summary: "Check a link's destinations now",
        querystring: Strict(DomainQuery.properties),
        response: { 200: Link },
      },
    },
    ({ caller, params, query }) => app.destinations.check(caller, { ...query, ...params }),
  )
}

export default routes
