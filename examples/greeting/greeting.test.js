import t from 'tap'
import { buildApp, startMongo } from 'waypost/testing'
import { front, guests, start } from '../../dist/examples/greeting/app.js'
import { greetingFor } from '../../dist/examples/greeting/greeter.js'

t.test('unit: a greeting is in capitals', async (t) => {
  t.equal(greetingFor('world'), 'HELLO WORLD!')
})

t.test('controller: only a signed-in caller gets what the service says', async (t) => {
  const app = await buildApp(front(), { greeter: { greet: async () => 'FAKE!' } })
  const authorization = `Bearer ${app.auth.sign(guests, { sub: 'tester' }, 60).token}`
  t.equal((await app.inject({ url: '/', headers: { authorization } })).body, 'FAKE!')
  t.equal((await app.inject('/')).statusCode, 401)
})

t.test('integration: two apps share one service, and stop together', async (t) => {
  const mongod = await startMongo()
  t.teardown(mongod.stop)
  const apps = await start({ url: mongod.url, database: 'test' }, 0)
  const headers = {
    authorization: `Bearer ${await (await fetch(`${apps.office}/token`, { method: 'POST' })).text()}`,
  }
  const greeting = async () => (await fetch(apps.front, { headers })).text()

  t.equal(await greeting(), 'HELLO WORLD!')
  await fetch(`${apps.office}/audience`, {
    method: 'PUT',
    headers: { 'content-type': 'application/json' },
    body: '{"name":"moon"}',
  })
  t.equal(await greeting(), 'HELLO MOON!')
  t.equal((await fetch(`${apps.front}/token`, { method: 'POST' })).status, 404)
  t.equal((await fetch(apps.office, { headers })).status, 404)
  await apps.close()
  for (const url of [apps.front, apps.office]) await t.rejects(fetch(url))
})
