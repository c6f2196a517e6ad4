import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { Type } from '@sinclair/typebox'
import { sendJson, sendLarge } from '../../plugins/platform/json-reply.js'
import { TrashIds, TrashResult } from '../../schemas/bulk.js'
import { AuditOrCsvQuery, Entry, HistoryQuery, Revert, Trashed, TrashQuery } from '../../schemas/history.js'
import { CodeParams, DomainQuery, IfMatch, Link } from '../../schemas/links.js'
import { IdParams, NoContent, NoQuery, Page, Strict } from '../../schemas/primitives.js'
import { auditCsv } from '../audit-csv.js'
import { sendLink } from './links.js'

const tags = ['History and trash']
const config = { atOnce: 4 }
const inTrash = { tags, params: IdParams, querystring: NoQuery }

const EntriesOrCsv = Type.Unsafe<unknown>({
  description: 'With `format=csv`, every entry as CSV',
  content: { 'application/json': { schema: Page(Entry) }, 'text/csv': { schema: Type.String() } },
})

const routes: FastifyPluginAsyncTypebox = async (app) => {
  app.get(
    '/links/:code/history',
    {
      config,
      schema: {
        tags,
        operationId: 'listLinkHistory',
        summary: "A link's changes, newest first",
        params: CodeParams,
        querystring: HistoryQuery,
        response: { 200: Page(Entry) },
      },
    },
    async ({ caller, params, query }, reply) =>
      sendJson(reply, await app.history.ofLink(caller, { ...query, ...params }, query)),
  )

  app.post(
    '/links/:code/revert',
    {
      schema: {
        tags,
        operationId: 'revertLink',
        summary: 'Put back what an entry changed',
        params: CodeParams,
        querystring: Strict(DomainQuery.properties),
        headers: IfMatch,
        body: Revert,
        response: { 200: Link },
      },
    },
    async ({ caller, params, query, body, headers }, reply) =>
      sendLink(
        reply,
        await app.history.revert(caller, { ...query, ...params }, body.id, { ifMatch: headers['if-match'] }),
      ),
  )

  app.get(
    '/audit',
    {
      config,
      schema: {
        tags,
        operationId: 'listAudit',
        inWorkspace: true,
        summary: 'Every change in the workspace, newest first',
        querystring: AuditOrCsvQuery,
        response: { 200: EntriesOrCsv },
      },
    },
    async ({ caller, query: { format, ...query } }, reply) => {
      if (format !== 'csv') return sendJson(reply, await app.history.audit(caller, query))
      return sendLarge(reply, auditCsv(await app.history.wholeAudit(caller, query)), () =>
        reply
          .type('text/csv; charset=utf-8')
          .header('content-disposition', 'attachment; filename="audit.csv"'),
      )
    },
  )

  app.get(
    '/trash',
    {
      config,
      schema: {
        tags,
        operationId: 'listTrash',
        inWorkspace: true,
        summary: 'List deleted links',
        querystring: TrashQuery,
        response: { 200: Page(Trashed) },
      },
    },
    async ({ caller, query }, reply) => sendJson(reply, await app.trash.list(caller, query)),
  )

  app.post(
    '/trash/:id/restore',
    {
      schema: {
        ...inTrash,
        operationId: 'restoreLink',
        summary: 'Restore a deleted link with its statistics',
        response: { 200: Link },
      },
    },
    async ({ caller, params }, reply) => sendLink(reply, await app.trash.restore(caller, params.id)),
  )

  const several = { tags, querystring: NoQuery, body: TrashIds, response: { 200: TrashResult } }

  app.post(
    '/trash/restore',
    {
      config: { atOnce: 1 },
      schema: { ...several, operationId: 'restoreLinks', summary: 'Restore several deleted links' },
    },
    ({ caller, body }) => app.trash.restoreMany(caller, body.ids),
  )

  app.post(
    '/trash/erase',
    {
      config: { atOnce: 1 },
      schema: { ...several, operationId: 'eraseLinks', summary: 'Erase several deleted links for good' },
    },
    ({ caller, body }) => app.trash.eraseMany(caller, body.ids),
  )

  app.delete(
    '/trash/:id',
    {
      schema: {
        ...inTrash,
        operationId: 'eraseLink',
        summary: 'Erase a deleted link for good',
        response: { 204: NoContent },
      },
    },
    async ({ caller, params }, reply) => {
      await app.trash.erase(caller, params.id)
      return reply.code(204).send(null)
    },
  )
}

export default routes
