import { setTimeout as sleep } from 'node:timers/promises'
import t from 'tap'
import { startReplicaSet, startStandalone } from '../support/cluster.js'
import { assertLinks, assertVisits, cuttableLine, steadyLoad } from '../support/load.js'
import { embeddedPid, freshDatabase, scratchFolder } from '../support/mongod.js'
import { startProcess } from '../support/process.js'
import { eventually, signUp } from '../support/service.js'

/** Runs `fault` under load, and compares what clients were told with what is stored. */
async function survives(t, service, fault) {
  const admin = await signUp(service.anyone, 'admin')
  for (const fields of [{ code: 'a' }, { code: 'unvisited' }, { code: 'capped', maxVisits: 9 }])
    await admin.post('/v1/links', { url: 'https://example.com/', ...fields })
  const load = steadyLoad(() => admin, '/a')
  await load.untilMore({ visits: 500, links: 5 })
  // The fault falls into a fold.
  await Promise.race([admin.get('/v1/stats'), sleep(8)])
  await fault(admin)
  const made = load.told.links.length
  t.ok(await eventually(() => load.told.links.length > made + 10, 60_000), 'links can be made again')
  const told = await load.stop()

  t.strictSame(told.otherVisits, [], 'the link redirected throughout')
  t.strictSame(
    told.refusals.filter(({ status, ms }) => status !== 503 || ms > 3000),
    [],
    `${told.refusals.length} refusals, each a 503 within 3 s`,
  )
  await assertVisits(t, admin, 'a', told.redirectedAt.length)
  await assertLinks(t, admin, told.links)
}

async function outage(t, admin) {
  const end = Date.now() + 30_000
  for (const path of ['/capped', '/unknown', '/v1/links', '/v1/stats', '/-/ready', '/capped']) {
    const started = Date.now()
    t.matchStrict(
      await admin.get(path),
      { status: 503, body: { code: 'unavailable' }, headers: { 'retry-after': /\d/ } },
      path,
    )
    t.ok(Date.now() - started < 3000)
  }
  t.equal((await admin.head('/unvisited')).status, 302)
  t.equal((await admin.get('/-/health')).status, 200)
  // The outage lasts its full time.
  await sleep(end - Date.now())
}

// Most of their time is waiting.
t.jobs = 2

t.test('mongod is paused for 30 s', async (t) => {
  const mongod = await startStandalone(t)
  await survives(t, await startProcess(t, { MONGODB_URL: mongod.url }), async (admin) => {
    mongod.signal('SIGSTOP')
    await outage(t, admin)
    mongod.signal('SIGCONT')
  })
})

t.test('mongod is killed for 30 s', async (t) => {
  const mongod = await startStandalone(t)
  await survives(t, await startProcess(t, { MONGODB_URL: mongod.url }), async (admin) => {
    await mongod.kill()
    await outage(t, admin)
    await mongod.start()
  })
})

t.test('the embedded mongod is killed, and started again', async (t) => {
  const cwd = scratchFolder()
  await survives(t, await startProcess(t, {}, { cwd }), () => process.kill(embeddedPid(cwd), 'SIGKILL'))
})

t.test('a replica set loses its primary', async (t) => {
  const set = await startReplicaSet(t, 'links', 3)
  await survives(t, await startProcess(t, { MONGODB_URL: set.url }), async () => (await set.primary()).kill())
})

t.test(
  'an instance that missed notices of edits serves no stale link 2 s after the database is back',
  async (t) => {
    const { url, db } = await freshDatabase(t)
    const line = await cuttableLine(t, url)
    const editor = await startProcess(t, { MONGODB_URL: url })
    const other = await startProcess(t, { MONGODB_URL: line.url })
    const admin = await signUp(editor.anyone, 'admin')
    for (const code of ['edited', 'deleted', 'a'])
      await admin.post('/v1/links', { code, url: 'https://example.com/old' })
    const answers = async () => [
      (await other.anyone.get('/edited')).location,
      (await other.anyone.get('/deleted')).status,
    ]
    await answers()
    const load = steadyLoad(() => other.anyone.with(admin.headers), '/a')
    await load.untilMore({ visits: 100 })

    line.cut()
    await admin.patch('/v1/links/edited', { url: 'https://example.com/new' })
    await admin.delete('/v1/links/deleted')
    await db.collection('announcements').deleteMany()
    // Longer than an instance takes to follow, to show that this one cannot.
    await sleep(3000)
    t.strictSame(await answers(), ['https://example.com/old', 302])
    line.mend()
    // The time that is promised.
    await sleep(2000)
    t.strictSame(await answers(), ['https://example.com/new', 404])
    await assertVisits(t, admin, 'a', (await load.stop()).redirectedAt.length)
  },
)
