import { setTimeout as sleep } from 'node:timers/promises'
import t from 'tap'
import { steadyLoad } from '../support/load.js'
import { freshDatabase, scratchFolder } from '../support/mongod.js'
import { startProcess } from '../support/process.js'
import { LOOPBACK, startReceiver } from '../support/receiver.js'
import { eventually, signUp } from '../support/service.js'

t.test(
  'through refusals, kills and a second instance, the receiver ends with every event and visit once',
  async (t) => {
    const { url: MONGODB_URL } = await freshDatabase(t)
    const env = { ...LOOPBACK, MONGODB_URL, DATA_DIR: scratchFolder() }
    const other = await startProcess(t, { ...LOOPBACK, MONGODB_URL })
    const admin = await signUp(other.anyone, 'admin')
    const receiver = await startReceiver(t, admin, ['link.created', 'visits'])
    await admin.post('/v1/links', { code: 'a', url: 'https://example.com/' })
    // Started after the webhook is there, since a running instance may take two seconds to learn of it.
    let service = await startProcess(t, env)
    // It refuses a delivery the first time, or takes it and is cut off before it can say so.
    const seen = new Set()
    receiver.answer = ({ headers: { 'webhook-id': id } }, reply) => {
      if (seen.has(id) || seen.add(id).size % 3 === 0) return 200
      return seen.size % 3 === 1 ? 503 : void reply.destroy()
    }
    const load = steadyLoad(() => service.anyone.with(admin.headers), '/a')
    for (let kill = 0; kill < 2; kill++) {
      const { links, redirectedAt } = load.told
      await eventually(() => links.length > 20 * (kill + 1) && redirectedAt.length > 500 * (kill + 1), 60_000)
      // Visits are stored once a second, so the kill falls after another batch, wherever its delivery has got to.
      await sleep(1100)
      await service.stop('SIGKILL')
      service = await startProcess(t, env)
    }
    const told = await load.stop()
    await service.stop()

    const { total } = (await admin.get('/v1/links?count=true')).body
    const visits = (await admin.get('/v1/a/count')).body.data
    const heard = (type) =>
      receiver
        .heard()
        .filter((event) => event.type === type)
        .flatMap(({ data }) => data)
    await eventually(
      async () =>
        heard('link.created').length >= total &&
        (await admin.get('/v1/webhooks')).body.items[0].backlog === 0,
      90_000,
    )
    const codes = new Set(heard('link.created').map(({ code }) => code))
    t.strictSame([heard('link.created').length, codes.size, heard('visits').length], [total, total, visits])
    t.ok(visits > 100 && told.links.length > 10 && told.links.every((code) => codes.has(code)))
    const bodies = new Set(
      receiver.requests.filter(({ body }) => body).map(({ headers, body }) => headers['webhook-id'] + body),
    )
    t.equal(bodies.size, receiver.heard().length, 'a retry has the same body')
  },
)
