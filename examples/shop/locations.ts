import { type Static, type TObject, Type } from '@sinclair/typebox'

const None = Type.Object({})
const ById = Type.Object({ id: Type.String() })

function location<Params extends TObject, Query extends TObject>(
  path: string,
  params: Params,
  querystring: Query,
) {
  return {
    path,
    schema: { params, querystring },
    /** What the path does not name goes into the query. */
    url(values: Static<Params> & Static<Query>): string {
      const rest = new URLSearchParams(
        Object.entries(values).map(([name, value]): [string, string] => [name, String(value)]),
      )
      const filled = path.replace(/:(\w+)\??/g, (_, name: string) => {
        const value = encodeURIComponent(rest.get(name) ?? '')
        rest.delete(name)
        return value
      })
      return rest.size > 0 ? `${filled}?${rest.toString()}` : filled
    },
  }
}

export const at = {
  users: location('/users', None, None),
  newUser: location('/user', None, None),
  user: location('/user/:id', ById, None),
  userByQuery: location('/user', None, ById),
  customers: location('/customers', None, None),
  newCustomer: location('/customer', None, None),
  customer: location('/customer/:id', ById, None),
  // Optional for the router, so that a missing id is a 400 that names it.
  product: location('/product/:id?', Type.Object({ id: Type.Integer() }), None),
  orders: location('/orders', None, None),
  newOrder: location('/order', None, None),
  order: location('/order/:id', ById, None),
  shipment: location('/order/shipment', None, ById),
}
