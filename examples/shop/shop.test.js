import t from 'tap'
import { buildApp, startMongo } from 'waypost/testing'
import { parts } from '../../dist/examples/shop/app.js'

const mongod = await startMongo()
t.teardown(mongod.stop)
const app = await buildApp(parts({ url: mongod.url, database: 'test' }))
t.teardown(() => app.close())
const send = (method, url, payload) => app.inject({ method, url, payload })

t.test('users answer with and without a version', async (t) => {
  for (const version of ['', '/v1']) {
    const made = await send('POST', `${version}/user`, { name: 'Buyer', email: 'buyer@example.com' })
    const { id } = made.json()
    t.equal(made.headers.location, `${version}/user/${id}`)
    for (const url of [made.headers.location, `${version}/user?id=${id}`])
      t.strictSame((await send('GET', url)).json(), made.json())
    t.equal((await send('DELETE', `${version}/user?id=${id}`)).statusCode, 204)
    t.strictSame((await send('GET', `${version}/users`)).json(), [])
  }
})

t.test('each mistake about a product has its own status', async (t) => {
  for (const [url, status] of [
    ['/product/1', 200],
    ['/product', 400],
    ['/product/', 400],
    ['/product/x', 400],
    ['/product/9', 404],
  ]) {
    t.equal((await send('GET', url)).statusCode, status, url)
  }
})

t.test('an order takes stock and is shipped', async (t) => {
  const { id: customerId } = (
    await send('POST', '/customer', { name: 'Buyer', address: 'By the harbour' })
  ).json()
  const { links } = (await send('POST', '/order', { customerId, productId: 1, quantity: 5 })).json()
  t.equal((await send('GET', links.product)).json().stock, 0)
  t.matchStrict((await send('POST', '/order', { customerId, productId: 1 })).json(), {
    statusCode: 412,
    code: 'out-of-stock',
  })
  await send('POST', links.shipment)
  t.matchStrict((await send('GET', links.shipment)).json(), { address: 'By the harbour', shipped: true })
})
