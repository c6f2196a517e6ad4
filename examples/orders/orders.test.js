import t from 'tap'
import { start } from '../../dist/examples/orders/app.js'
import { freshDatabase, scratchFolder } from '../../test/support/mongod.js'
import { eventually } from '../../test/support/service.js'

t.test('an order has one link and one sale, and only signed events are believed', async (t) => {
  const { address, close } = await start({ url: (await freshDatabase(t)).url, dataDir: scratchFolder() }, 0)
  t.teardown(close)
  const linkFor = async (order) => (await fetch(`${address}/orders/${order}`, { method: 'PUT' })).text()
  const link = await linkFor(1001)
  t.equal(await linkFor(1001), link)
  for (let count = 0; count < 2; count++)
    t.equal(await (await fetch(link.replace('localhost', '127.0.0.1'))).text(), 'Thank you for your order.\n')
  t.equal(
    (
      await fetch(`${address}/webhook`, {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: '{}',
      })
    ).status,
    401,
  )
  const events = async () => (await fetch(`${address}/events`)).json()
  await eventually(async () => (await events()).length >= 2)
  t.strictSame((await events()).map(({ type, data }) => `${type} ${data.externalId}`).sort(), [
    'conversion.created 1001',
    'link.created 1001',
  ])
})
