import { randomUUID } from 'node:crypto'
import t from 'tap'
import { NotFoundError } from 'waypost/status-pages'
import { buildApp, startMongo } from 'waypost/testing'
import { parts } from '../../dist/examples/tickets/app.js'

function fakeRepository() {
  const rows = new Map()
  const list = async (filter = {}) =>
    [...rows.values()].filter((row) => Object.entries(filter).every(([name, value]) => row[name] === value))
  const get = async (id) => rows.get(id) ?? Promise.reject(new NotFoundError('Not there'))
  const put = (row) => rows.set(row.id, row).get(row.id)
  return {
    list,
    get,
    create: async (fields) => put({ id: randomUUID(), ...fields }),
    update: async (id, fields) => put({ ...(await get(id)), ...fields }),
    remove: async (id) => void rows.delete((await get(id)).id),
    removeAll: async (filter) => (await list(filter)).forEach(({ id }) => rows.delete(id)),
  }
}

async function lifeOfATicket(t, app) {
  t.teardown(() => app.close())
  const send = (method, url, payload) => app.inject({ method, url, payload })
  const input = {
    title: 'No signal',
    reporter: 'ops@example.com',
    labels: ['urgent'],
    tasks: ['Check the mast'],
  }
  const { id, ...ticket } = (await send('POST', '/tickets', input)).json()
  t.strictSame(ticket, { ...input, closed: false, organisation: 'example.com' })
  await send('PATCH', `/tickets/${id}`, { closed: true, labels: ['urgent', 'radio'] })
  t.strictSame((await send('GET', '/tickets')).json(), [
    { id, ...ticket, closed: true, labels: ['urgent', 'radio'] },
  ])
  t.equal((await app.repositories.labels.list()).length, 2)
  t.equal((await send('DELETE', `/tickets/${id}`)).statusCode, 204)
  t.equal((await send('GET', `/tickets/${id}`)).statusCode, 404)
  t.strictSame(await app.repositories.tasks.list(), [])
}

t.test('a ticket lives its life on real repositories', async (t) => {
  const mongod = await startMongo()
  t.teardown(mongod.stop)
  await lifeOfATicket(t, await buildApp(parts({ url: mongod.url, database: 'test' })))
})

t.test('and on fakes, with no database', async (t) => {
  const repositories = Object.fromEntries(
    ['tickets', 'users', 'organisations', 'tasks', 'labels'].map((name) => [name, fakeRepository()]),
  )
  await lifeOfATicket(t, await buildApp(parts({ database: 'unused' }), { database: {}, repositories }))
})
