import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { IdParams, NoContent, NoQuery, Page, Paging, Strict } from '../../schemas/primitives.js'
import {
  CreatedWebhook,
  Delivery,
  DeliveryParams,
  NewWebhook,
  Webhook,
  WebhookChange,
} from '../../schemas/webhooks.js'

const plain = { tags: ['Webhooks'], querystring: NoQuery }
const one = { ...plain, params: IdParams }
const delivery = { ...plain, params: DeliveryParams }

const routes: FastifyPluginAsyncTypebox = async (app) => {
  const { webhooks } = app

  app.get(
    '/webhooks',
    {
      schema: {
        ...plain,
        operationId: 'listWebhooks',
        inWorkspace: true,
        summary: 'List webhooks',
        querystring: Strict(Paging),
        response: { 200: Page(Webhook) },
      },
    },
    ({ caller, query }) => webhooks.list(caller, query),
  )

  app.post(
    '/webhooks',
    {
      schema: {
        ...plain,
        operationId: 'createWebhook',
        inWorkspace: true,
        summary: 'Add a webhook',
        body: NewWebhook,
        response: { 201: CreatedWebhook },
      },
    },
    async ({ caller, body }, reply) => reply.code(201).send(await webhooks.create(caller, body)),
  )

  app.patch(
    '/webhooks/:id',
    {
      schema: {
        ...one,
        operationId: 'updateWebhook',
        summary: 'Change a webhook',
        body: WebhookChange,
        response: { 200: Webhook },
      },
    },
    ({ caller, params, body }) => webhooks.update(caller, params.id, body),
  )

  app.delete(
    '/webhooks/:id',
    {
      schema: {
        ...one,
        operationId: 'deleteWebhook',
        summary: 'Remove a webhook, with its deliveries',
        response: { 204: NoContent },
      },
    },
    async ({ caller, params }, reply) => {
      await webhooks.remove(caller, params.id)
      return reply.code(204).send(null)
    },
  )

  app.post(
    '/webhooks/:id/rotate',
    {
      config: { creates: true },
      schema: {
        ...one,
        operationId: 'rotateWebhookSecret',
        summary: 'Make a new secret; the old one also signs for a day',
        response: { 200: CreatedWebhook },
      },
    },
    ({ caller, params }) => webhooks.rotate(caller, params.id),
  )

  app.post(
    '/webhooks/:id/test',
    { schema: { ...one, operationId: 'testWebhook', summary: 'Send a test', response: { 202: Delivery } } },
    async ({ caller, params }, reply) => reply.code(202).send(await webhooks.test(caller, params.id)),
  )

  app.get(
    '/webhooks/:id/deliveries',
    {
      schema: {
        ...one,
        operationId: 'listDeliveries',
        summary: 'List deliveries, newest first',
        querystring: Strict(Paging),
        response: { 200: Page(Delivery) },
      },
    },
    ({ caller, params, query }) => webhooks.deliveries(caller, params.id, query),
  )

  app.get(
    '/webhooks/:id/deliveries/:deliveryId',
    {
      schema: {
        ...delivery,
        operationId: 'getDelivery',
        summary: 'Read a delivery with its body',
        response: { 200: Delivery },
      },
    },
    ({ caller, params }) => webhooks.delivery(caller, params.id, params.deliveryId),
  )

  app.post(
    '/webhooks/:id/deliveries/:deliveryId/retry',
    {
      schema: {
        ...delivery,
        operationId: 'retryDelivery',
        summary: 'Send a delivery again now',
        response: { 202: Delivery },
      },
    },
    async ({ caller, params }, reply) =>
      reply.code(202).send(await webhooks.retry(caller, params.id, params.deliveryId)),
  )
}

export default routes
