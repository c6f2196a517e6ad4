import type { FastifyInstance } from 'fastify'
import { check } from '../../plugins/platform/validation.js'
import { PageQuery } from '../../schemas/primitives.js'
import { DeliveryParams, NewWebhook, WebhookChange } from '../../schemas/webhooks.js'
import { done, idIn, type Resolvers } from './resolvers.js'

export const webhookResolvers = ({
  webhooks,
}: FastifyInstance): Record<'queries' | 'mutations', Resolvers> => ({
  queries: {
    webhooks: (args, { caller }) => webhooks.list(caller, check(PageQuery, args)),
    deliveries: (args, { caller }) => webhooks.deliveries(caller, idIn(args), check(PageQuery, args)),
  },
  mutations: {
    createWebhook: (args, { caller }) => webhooks.create(caller, check(NewWebhook, args)),
    updateWebhook: ({ id, ...change }: { id: string }, { caller }) =>
      webhooks.update(caller, idIn({ id }), check(WebhookChange, change)),
    deleteWebhook: (args, { caller }) => done(webhooks.remove(caller, idIn(args))),
    rotateWebhookSecret: (args, { caller }) => webhooks.rotate(caller, idIn(args)),
    testWebhook: (args, { caller }) => webhooks.test(caller, idIn(args)),
    retryDelivery: (args, { caller }) =>
      webhooks.retry(caller, idIn(args), check(DeliveryParams, args).deliveryId),
  },
})
