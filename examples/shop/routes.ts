import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { at } from './locations.js'
import { Customer, Order, User } from './store.js'

export const userRoutes: FastifyPluginAsyncTypebox = async (app) => {
  const { users } = app.store
  app.get(at.users.path, () => users.list())
  app.post(at.newUser.path, { schema: { body: User } }, async ({ body }, reply) => {
    const user = await users.create(body)
    return reply
      .code(201)
      .header('location', app.prefix + at.user.url({ id: user.id }))
      .send(user)
  })
  app.get(at.user.path, { schema: at.user.schema }, ({ params }) => users.get(params.id))
  app.get(at.userByQuery.path, { schema: at.userByQuery.schema }, ({ query }) => users.get(query.id))
  app.delete(at.userByQuery.path, { schema: at.userByQuery.schema }, async ({ query }, reply) =>
    reply.code(204).send(await users.remove(query.id)),
  )
}

export const customerRoutes: FastifyPluginAsyncTypebox = async (app) => {
  const { customers } = app.store
  app.get(at.customers.path, () => customers.list())
  app.post(at.newCustomer.path, { schema: { body: Customer } }, async ({ body }, reply) => {
    const customer = await customers.create(body)
    return reply
      .code(201)
      .header('location', at.customer.url({ id: customer.id }))
      .send(customer)
  })
  app.get(at.customer.path, { schema: at.customer.schema }, ({ params }) => customers.get(params.id))
  app.delete(at.customer.path, { schema: at.customer.schema }, async ({ params }, reply) =>
    reply.code(204).send(await customers.remove(params.id)),
  )
}

export const orderRoutes: FastifyPluginAsyncTypebox = async (app) => {
  const { orders, product, placeOrder } = app.store
  const shipmentOf = ({ id, address, shipped }: Awaited<ReturnType<typeof placeOrder>>) => ({
    order: at.order.url({ id }),
    address,
    shipped,
  })

  app.get(at.product.path, { schema: at.product.schema }, ({ params }) => product(params.id))
  app.get(at.orders.path, () => orders.list())
  app.post(at.newOrder.path, { schema: { body: Order } }, async ({ body }, reply) => {
    const order = await placeOrder(body)
    const links = {
      product: at.product.url({ id: order.productId }),
      shipment: at.shipment.url({ id: order.id }),
    }
    return reply
      .code(201)
      .header('location', at.order.url({ id: order.id }))
      .send({ ...order, links })
  })
  app.get(at.order.path, { schema: at.order.schema }, ({ params }) => orders.get(params.id))
  app.get(at.shipment.path, { schema: at.shipment.schema }, async ({ query }) =>
    shipmentOf(await orders.get(query.id)),
  )
  app.post(at.shipment.path, { schema: at.shipment.schema }, async ({ query }) =>
    shipmentOf(await orders.update(query.id, { shipped: true })),
  )
}
