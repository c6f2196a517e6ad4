import { type Static, Type } from '@sinclair/typebox'
import type { FastifyInstance } from 'fastify'
import { defineService } from 'waypost/app'
import { createRepository, type Migration } from 'waypost/mongo'
import { BusinessRuleError, NotFoundError } from 'waypost/status-pages'

const closed = { additionalProperties: false }
const Text = Type.String({ minLength: 1 })
export const User = Type.Object({ name: Text, email: Type.String({ format: 'email' }) }, closed)
export const Customer = Type.Object({ name: Text, address: Text }, closed)
export const Order = Type.Object(
  { customerId: Text, productId: Type.Integer(), quantity: Type.Integer({ minimum: 1, default: 1 }) },
  closed,
)

interface Product {
  _id: number
  name: string
  stock: number
}

export const stockUp: Migration = async (db) => {
  for (const [_id, name, stock] of [
    [1, 'Teapot', 5],
    [2, 'Kettle', 0],
  ] as const) {
    await db
      .collection<Product>('products')
      .updateOne({ _id }, { $setOnInsert: { name, stock } }, { upsert: true })
  }
}

function createStore({ database: { db } }: FastifyInstance) {
  const products = db.collection<Product>('products')
  const customers = createRepository<Static<typeof Customer>>(db, 'customers', 'customer')
  const orders = createRepository<Static<typeof Order> & { address: string; shipped: boolean }>(
    db,
    'orders',
    'order',
  )

  async function product(id: number) {
    const found = await products.findOne({ _id: id })
    if (!found) throw new NotFoundError(`There is no product ${id}`)
    return { id, name: found.name, stock: found.stock }
  }

  async function placeOrder(order: Static<typeof Order>) {
    const { address } = await customers.get(order.customerId)
    const { id, name } = await product(order.productId)
    const { matchedCount } = await products.updateOne(
      { _id: id, stock: { $gte: order.quantity } },
      { $inc: { stock: -order.quantity } },
    )
    if (matchedCount === 0) throw new BusinessRuleError('out-of-stock', `${name} is out of stock`)
    return orders.create({ ...order, address, shipped: false })
  }

  return {
    users: createRepository<Static<typeof User>>(db, 'users', 'user'),
    customers,
    orders,
    product,
    placeOrder,
  }
}

declare module 'fastify' {
  interface FastifyInstance {
    store: ReturnType<typeof createStore>
  }
}

export default defineService('store', ['database'], createStore)
