import { randomUUID } from 'node:crypto'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import t from 'tap'
import { startReplicaSet } from '../support/cluster.js'
import { resumeFolds } from '../support/lanes.js'
import { freshDatabase, scratchFolder } from '../support/mongod.js'
import { CLI, launch, runCli, startProcess } from '../support/process.js'
import { eventually, PASSWORD, signUp, startService, startWithAdmin } from '../support/service.js'

const TEXT = { 'content-type': 'text/plain' }
const cwd = scratchFolder()

/** Enough bytes that a backup and a restore take some seconds. */
async function fill(admin, count) {
  const rows = Array.from(
    { length: count },
    (_, index) => `c${index},https://example.com/${randomUUID().repeat(10)}`,
  )
  await admin.post('/v1/import', ['code,url', ...rows].join('\n'), TEXT)
}

t.test(
  'a backup under writes restores, with every visit once, and the numbers stay exact meanwhile',
  async (t) => {
    const { anyone, admin, link, settings } = await startWithAdmin(t)
    await fill(admin, 30_000)
    const visited = ['c7', 'c15000', 'c29999']
    const served = []
    const wrong = []
    let running = true
    const repeat = async (work) => {
      for (let round = 0; running; round++) await work(round)
    }
    const expect = (what, got, wanted) => {
      if (got !== wanted) wrong.push(`${what}: ${got}, not ${wanted}`)
    }

    const loops = [
      repeat(async (round) => {
        for (const code of visited) await anyone.get(`/${code}`)
        served.push(Date.now())
        expect('count', (await admin.get('/v1/c7/count')).body.data, round + 1)
      }),
      repeat(async (round) => {
        const code = `c${100 + round}`
        expect('delete', (await admin.delete(`/v1/links/${code}`)).status, 204)
        await link({ code, title: 'again' })
        await admin.patch('/v1/links/c8', { title: `edit ${round}` })
        await admin.post('/v1/import', `code,url\ni${round},https://example.com/`, TEXT)
      }),
      repeat(async (round) => {
        const user = await admin.post('/v1/users', {
          email: 'a@example.com',
          userName: 'a',
          password: PASSWORD,
        })
        await admin.delete(`/v1/users/${user.body.id}`)
        await admin.post('/v1/domains', { host: `d${round}.example` })
        await link({ code: 'x', domain: `d${round}.example` })
      }),
      repeat(async (round) => {
        // From a link that is copied early to one that is copied late.
        const externalId = `id${round}`
        for (const [code, value] of [
          [`c${5000 + round}`, externalId],
          [`c${5000 + round}`, null],
          [`c${25_000 + round}`, externalId],
        ])
          expect('external id', (await admin.patch(`/v1/links/${code}`, { externalId: value })).status, 200)
      }),
      repeat(async (round) => {
        const { code } = await link({ code: `cap${round}` })
        for (const path of [code, code]) await anyone.get(`/${path}`)
        await admin.patch(`/v1/links/${code}`, { maxVisits: 3 })
        await anyone.get(`/${code}`)
        expect('cap', (await anyone.get(`/${code}`)).status, 410)
      }),
    ]
    await eventually(async () => served.length > 2 && (await admin.get('/v1/links/c8')).body.title, 30_000)
    const before = served.length - 1
    const backups = await Promise.all(
      ['busy.backup', 'other.backup'].map((name) => runCli(['backup', name], settings, { cwd })),
    )
    running = false
    await Promise.all(loops)
    t.strictSame([...backups.map(({ code }) => code), ...wrong], [0, 0])

    const { url: MONGODB_URL, db } = await freshDatabase(t)
    t.matchStrict(await runCli(['restore', 'busy.backup'], { MONGODB_URL }, { cwd }), { code: 0 })
    const restored = (await startService(t, { MONGODB_URL })).anyone.with(admin.headers)
    for (const code of visited) {
      const total = (await restored.get(`/v1/${code}/count`)).body.data
      t.ok(total >= before && total <= served.length, `${total} visits, of ${before} to ${served.length}`)
      const { visits } = (await restored.get(`/rest/v3/short-urls/${code}/visits`)).body
      t.strictSame(
        [(await restored.get(`/v1/links/${code}/stats`)).body.total, visits.data.length],
        [total, total],
      )
    }
    const totals = await Promise.all(
      visited.map(async (code) => (await restored.get(`/v1/${code}/count`)).body.data),
    )
    t.ok(Math.max(...totals) - Math.min(...totals) <= 1, 'links copied early and late are as of one moment')
    const hosts = await db.collection('links').distinct('domain', { domain: { $gt: '' } })
    t.equal(await db.collection('domains').countDocuments({ _id: { $in: hosts } }), hosts.length)
    const { title } = (await restored.get('/v1/links/c8')).body
    const [last] = (await restored.get('/v1/links/c8/history')).body.items
    t.equal(last.changes.title.to, title, 'the history of a link ends where the link stands')
    const named = await db
      .collection('links')
      .find({ externalId: { $exists: true } })
      .toArray()
    t.equal(new Set(named.map(({ externalId }) => externalId)).size, named.length)

    const source = (await startService(t, settings)).db.collection('visit_batches')
    await eventually(
      async () => !(await source.findOne({ foldedAt: { $exists: true }, data: { $exists: true } })),
    )
    t.pass('the batches that were kept for it are dropped')
  },
)

t.test('a killed restore keeps the service from starting, and a second one finishes it', async (t) => {
  const { url: MONGODB_URL, db } = await freshDatabase(t)
  const { child, ended } = launch([CLI, 'restore', join(cwd, 'other.backup')], { MONGODB_URL })
  // Looks more often than `eventually`, so that the kill comes before the restore ends.
  while (!(await db.collection('links').findOne())) await sleep(5)
  child.kill('SIGKILL')
  await ended
  for (const args of [['backup', 'half.backup'], ['serve']]) {
    const attempt = launch([CLI, ...args], { MONGODB_URL, PORT: '0', LOG_LEVEL: 'warn' })
    attempt.child.stdout.once('data', () => attempt.child.kill())
    t.matchStrict(await attempt.ended, {
      code: 1,
      stderr: /restore.*has not finished.*'waypost restore' again/,
    })
  }
  t.matchStrict(await runCli(['restore', 'other.backup'], { MONGODB_URL }, { cwd }), { code: 0 })
  const { anyone } = await startProcess(t, { MONGODB_URL })
  t.equal((await anyone.get('/v1/setup')).body.firstRun, false)
  t.equal((await anyone.get('/c29999')).status, 302)
})

t.test('a restore keeps clear of a running service', async (t) => {
  const { settings, db } = await startService(t)
  t.matchStrict(await runCli(['restore', 'other.backup'], settings, { cwd }), {
    code: 1,
    stderr: /stop it first/,
  })
  t.equal(await db.collection('links').countDocuments(), 0)
})

t.test("leases go by the database's clock", async (t) => {
  const { anyone, admin, link, db } = await startWithAdmin(t)
  await link({ code: 'a' })
  await anyone.get('/a')
  const lanes = db.collection('visit_lanes')
  await lanes.updateMany({}, { $set: { holder: 'another', leaseUntil: new Date(Date.now() + 60_000) } })
  const RealDate = Date
  const ahead = () => RealDate.now() + 120_000
  globalThis.Date = new Proxy(RealDate, {
    construct: (target, args) => new target(...(args.length > 0 ? args : [ahead()])),
    get: (target, name) => (name === 'now' ? ahead : target[name]),
  })
  const counting = admin.get('/v1/a/count')
  // Time in which it must not take a lane.
  await sleep(500)
  globalThis.Date = RealDate
  t.strictSame(
    await lanes.distinct('holder'),
    ['another'],
    'a machine whose clock is ahead takes no live lease',
  )
  await resumeFolds(db)
  t.equal((await counting).body.data, 1)
})

t.test('reads go to the primary, whatever the URL prefers', async (t) => {
  // With no secondary, a read that went to one would fail.
  const { url } = await startReplicaSet(t, 'lone', 1)
  const { anyone, seen } = await startProcess(t, { MONGODB_URL: `${url}&readPreference=secondary` })
  const admin = await signUp(anyone, 'admin')
  await admin.post('/v1/links', { code: 'a', url: 'https://example.com/', maxVisits: 1 })
  t.strictSame([(await anyone.get('/a')).status, (await anyone.get('/a')).status], [302, 410])
  t.equal((await admin.get('/v1/a/count')).body.data, 1)
  t.matchStrict(seen.stdout, /readPreference is not followed/)
})
