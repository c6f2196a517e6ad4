import { setTimeout as sleep } from 'node:timers/promises'
import { MongoClient } from 'mongodb'
import t from 'tap'
import { startShardedCluster } from '../support/cluster.js'
import { metric } from '../support/load.js'
import { freshDatabase, scratchFolder } from '../support/mongod.js'
import { freePort, runCli, startProcess } from '../support/process.js'
import { signUp } from '../support/service.js'

// A new connection for each request, so that every worker gets some.
const ANY_WORKER = { connection: 'close' }

t.test('workers and instances act as one service', async (t) => {
  const { url: MONGODB_URL } = await freshDatabase(t)
  const ADMIN_PORT = await freePort()
  const services = [
    await startProcess(t, { MONGODB_URL, WORKERS: '2', ADMIN_PORT }),
    await startProcess(t, { MONGODB_URL }),
  ]
  const admin = await signUp(services[1].anyone, 'admin')
  const everywhere = (count, send) =>
    Promise.all(
      Array.from({ length: count }, (_, index) => send(services[index % 2].anyone.with(ANY_WORKER))),
    )
  const tally = (replies, status) => replies.filter((reply) => reply.status === status).length
  for (const link of [
    { code: 'edited' },
    { code: 'deleted' },
    { code: 'capped', maxVisits: 10 },
    { code: 'locked', password: 'sesame' },
  ]) {
    await admin.post('/v1/links', { url: 'https://example.com/old', ...link })
  }
  const key = (await admin.post('/v1/keys', { name: 'revoked' })).body
  const withKey = (client) => client.get('/v1/me', { 'x-api-key': key.key })
  for (const send of [(client) => client.get('/edited'), (client) => client.get('/deleted'), withKey])
    t.ok((await everywhere(20, send)).every(({ status }) => status < 400))
  t.equal(
    await metric(ADMIN_PORT, 'waypost_redirects_total{outcome="redirected"}'),
    20,
    "the admin port sums its workers' metrics",
  )
  t.equal((await fetch(`http://127.0.0.1:${ADMIN_PORT}/-/health`)).status, 200)

  await admin.patch('/v1/links/edited', { url: 'https://example.com/new' })
  await admin.delete('/v1/links/deleted')
  await admin.delete(`/v1/keys/${key.id}`)
  // The docs promise that every process follows within this time.
  await sleep(2000)
  t.equal((await admin.get('/v1/edited/count')).body.data, 20)
  t.strictSame(
    new Set((await everywhere(20, (client) => client.get('/edited'))).map(({ location }) => location)),
    new Set(['https://example.com/new']),
  )
  t.equal(tally(await everywhere(20, (client) => client.get('/deleted')), 404), 20)
  t.equal(tally(await everywhere(20, withKey), 401), 20)
  t.equal(tally(await everywhere(200, (client) => client.get('/capped')), 302), 10)
  t.equal(
    tally(
      await everywhere(30, (client) =>
        client.post('/login', { email: 'admin@example.com', password: 'wrong' }),
      ),
      401,
    ),
    10,
  )
  t.equal(
    tally(
      await everywhere(30, (client) => client.get('/locked', { authorization: `Basic ${btoa(':wrong')}` })),
      401,
    ),
    10,
  )
  t.equal(
    new Set(
      (await everywhere(50, (client) => client.post('/v1/url', { url: 'https://example.com/once' }))).map(
        ({ body }) => body.data,
      ),
    ).size,
    1,
  )

  await everywhere(20, (client) => client.get('/edited'))
  t.equal((await services[0].stop()).code, 0)
  t.equal((await admin.get('/v1/edited/count')).body.data, 60, 'stopping the workers loses no visit')
})

t.test('workers share the embedded database', async (t) => {
  const cwd = scratchFolder()
  const first = await startProcess(t, { WORKERS: '2' }, { cwd })
  const { data: code } = (await first.anyone.post('/v1/url', { url: 'https://example.com/' })).body
  for (let count = 0; count < 6; count++) await first.anyone.get(`/${code}`, ANY_WORKER)
  t.equal((await first.stop()).code, 0)
  t.equal((await (await startProcess(t, {}, { cwd })).anyone.get(`/v1/${code}/count`)).body.data, 6)
})

t.test('on a sharded cluster, a lookup goes to one shard', async (t) => {
  const { url: MONGODB_URL } = await startShardedCluster(t, ['--setParameter', 'enableTestCommands=1'])
  const client = await MongoClient.connect(MONGODB_URL)
  t.teardown(() => client.close())
  // A busy shard answers with LockTimeout.
  const data = { failCommands: ['moveRange'], errorCode: 24 }
  await client.db('admin').command({ configureFailPoint: 'failCommand', mode: { times: 2 }, data })
  t.matchStrict(await runCli(['shard'], { MONGODB_URL }), {
    code: 0,
    stdout: 'Sharded links, visit_blocks, link_counts, conversions, history, deliveries',
  })
  t.matchStrict(await runCli(['shard'], { MONGODB_URL }), { code: 0, stdout: 'already' })
  const { anyone } = await startProcess(t, { MONGODB_URL })
  const admin = await signUp(anyone, 'admin')
  const shards = []
  for (const code of ['Apple', 'zebra']) {
    await admin.post('/v1/links', { code, url: 'https://example.com/' })
    t.equal((await anyone.get(`/${code}`)).status, 302)
    const { queryPlanner, executionStats } = await client
      .db('waypost')
      .collection('links')
      .find({ key: { $in: [`/${code.toLowerCase()}`] } })
      .explain('executionStats')
    t.strictSame([queryPlanner.winningPlan.stage, executionStats.nReturned], ['SINGLE_SHARD', 1])
    shards.push(queryPlanner.winningPlan.shards[0].shardName)
  }
  t.strictSame(shards.sort(), ['one', 'two'])
})
