import type { Readable } from 'node:stream'
import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import type { FastifyReply } from 'fastify'
import { cutOffIfStalled } from '../../plugins/platform/json-reply.js'
import { CodeQuery } from '../../schemas/checks.js'
import { scanWarning } from '../../schemas/contrast.js'
import { CodeParams, LINK_BODY_LIMIT } from '../../schemas/links.js'
import { Content } from '../../schemas/primitives.js'
import { QrQuery, QrSelection, type QrStyle, QrStyleQuery, QrZipQuery } from '../../schemas/qr.js'

const tags = ['Links']
const config = { atOnce: 1 }

function warned(reply: FastifyReply, style: QrStyle): FastifyReply {
  const warning = scanWarning(style)
  return warning ? reply.header('waypost-warning', warning) : reply
}

function sendZip(reply: FastifyReply, zip: Readable, style: QrStyle): FastifyReply {
  cutOffIfStalled(reply)
  return warned(reply, style)
    .type('application/zip')
    .header('content-disposition', 'attachment; filename="qr-codes.zip"')
    .send(zip)
}

const routes: FastifyPluginAsyncTypebox = async (app) => {
  app.get(
    '/links/:code/qr',
    {
      config,
      schema: {
        tags,
        operationId: 'getQrCode',
        summary: "Draw a link's QR code",
        params: CodeParams,
        querystring: QrQuery,
        response: { 200: Content('The image', 'image/svg+xml', 'image/png') },
      },
    },
    async ({ caller, params, query }, reply) => {
      const image = await app.qr.draw(caller, { ...query, ...params }, query)
      return warned(reply, query)
        .type(query.format === 'png' ? 'image/png' : 'image/svg+xml')
        .send(image)
    },
  )

  app.get(
    '/qr',
    {
      config,
      schema: {
        tags,
        operationId: 'getQrCodes',
        inWorkspace: true,
        summary: 'Draw up to 10,000 QR codes, as a ZIP',
        querystring: QrZipQuery,
        response: { 200: Content('The images', 'application/zip') },
      },
    },
    async ({ caller, query }, reply) => sendZip(reply, await app.qr.zip(caller, query), query),
  )

  app.post(
    '/batch/qr',
    {
      config,
      bodyLimit: LINK_BODY_LIMIT,
      schema: {
        tags,
        operationId: 'getSelectedQrCodes',
        inWorkspace: true,
        summary: 'Draw the QR codes of a selection, as a ZIP',
        querystring: QrStyleQuery,
        body: QrSelection,
        response: { 200: Content('The images', 'application/zip') },
      },
    },
    async ({ caller, query, body }, reply) => {
      const request = { ...query, ...body }
      return sendZip(reply, await app.qr.zipChosen(caller, request), request)
    },
  )

  app.get(
    '/qr/preview',
    {
      config,
      schema: {
        tags,
        operationId: 'previewQrCode',
        inWorkspace: true,
        summary: 'Draw the QR code that a link with this code would have',
        querystring: CodeQuery,
        response: { 200: Content('The image', 'image/svg+xml') },
      },
    },
    async ({ caller, query }, reply) => {
      const image = await app.qr.preview(caller, query)
      return reply.type('image/svg+xml').send(image)
    },
  )
}

export default routes
