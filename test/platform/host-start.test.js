// How the service starts inside a host app.
import { Type } from '@sinclair/typebox'
import Fastify from 'fastify'
import t from 'tap'
import waypost, { serverOptions } from '../../dist/waypost.js'
import { DAY_MS } from '../../dist/plugins/platform/durations.js'
import { cuttableLine } from '../support/load.js'
import { freshDatabase, scratchFolder } from '../support/mongod.js'
import { eventually, startService } from '../support/service.js'

function hostOf(t, env, options) {
  const app = Fastify({ ...serverOptions, pluginTimeout: 0 })
  t.teardown(() => app.close())
  return app.register(waypost, { prefix: '/go', env: { DATA_DIR: scratchFolder(), ...env }, ...options })
}

const readinessOf = async (app) => (await app.inject('/go/-/ready')).statusCode

t.test('a host app does not start without the database, unless it asks to', async (t) => {
  const { url } = await freshDatabase(t)
  const line = await cuttableLine(t, url)
  const env = { MONGODB_URL: line.url }
  line.cut()
  await t.rejects(hostOf(t, env).ready(), { message: /^Cannot connect to MongoDB/ })

  const refusals = []
  const options = { startWithoutDatabase: { onRefusal: (reason) => refusals.push(reason) } }
  const early = hostOf(t, env, options)
  t.equal(await readinessOf(early), 503)
  line.mend()
  await eventually(async () => (await readinessOf(early)) === 200, 30_000)
  t.equal(await readinessOf(hostOf(t, env, options)), 200, 'with the database there, it is whole at once')
  t.strictSame(refusals, [])
})

t.test('writes wait for the journal also when the server was reached late', async (t) => {
  const line = await cuttableLine(t, (await freshDatabase(t)).url)
  line.cut()
  const app = Fastify(serverOptions)
  t.teardown(() => app.close())
  const env = { MONGODB_URL: line.url, DATA_DIR: scratchFolder() }
  await waypost(app, { env, startWithoutDatabase: { onRefusal: t.threw } })
  const takenEarly = app.database.db.collection('any')
  line.mend()
  await app.database.whenOpen()
  const { setName, msg } = await app.database.db.admin().command({ hello: 1 })
  const { w, j } = takenEarly.writeConcern
  t.strictSame({ w, j }, { w: (setName ?? msg) ? 'majority' : 1, j: true })
})

t.test("a day's key leaves the disk after its day, also without the database", async (t) => {
  const line = await cuttableLine(t, (await freshDatabase(t)).url)
  const { app } = await startService(t, { MONGODB_URL: line.url })
  const savedDays = async () =>
    (await app.localCopies.open('visitor-keys', Type.Any())).found.map(([day]) => day)
  const [today, tomorrow] = await savedDays()
  t.equal(tomorrow, today + 1)
  line.cut()
  const { now } = Date
  t.teardown(() => void (Date.now = now))
  Date.now = () => now() + DAY_MS
  await eventually(async () => (await savedDays()).length === 1)
  t.strictSame(await savedDays(), [tomorrow])
})
