// Starts the shop, and on the next port a Waypost for it to use.
import { randomUUID } from 'node:crypto'
import Fastify from 'fastify'
import waypost, { serverOptions } from 'waypost'
import type { MongoOptions } from 'waypost/mongo'
import { createShop } from './shop.js'

export async function start({ url, dataDir, mongodPath }: MongoOptions, port: number) {
  const links = Fastify({ ...serverOptions, pluginTimeout: 0 })
  await links.register(waypost, {
    env: { MONGODB_URL: url, DATA_DIR: dataDir, MONGOD_PATH: mongodPath, OUTBOUND_ALLOW: '127.0.0.1' },
  })
  const origin = await links.listen({ host: '127.0.0.1', port: port && port + 1 })

  // You would make these two in the dashboard.
  const account = { email: `${randomUUID()}@example.com`, userName: 'Shop', password: randomUUID() }
  const authorization = `Bearer ${(await links.inject({ method: 'POST', url: '/create', body: account })).body}`
  const { key } = (
    await links.inject({
      method: 'POST',
      url: '/v1/keys',
      headers: { authorization },
      body: { name: 'Shop' },
    })
  ).json<{ key: string }>()

  const shop = createShop(origin, key)
  const address = await shop.app.listen({ host: '127.0.0.1', port })
  await shop.subscribe()
  return { address, close: () => links.close().then(() => shop.app.close()) }
}
