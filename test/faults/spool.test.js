import { appendFileSync, cpSync, existsSync, readdirSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import t from 'tap'
import { assertVisits, cuttableLine, metric, steadyLoad } from '../support/load.js'
import { freshDatabase, scratchFolder } from '../support/mongod.js'
import { freePort, startProcess } from '../support/process.js'
import { eventually, signUp } from '../support/service.js'

async function start(t, more) {
  const line = await cuttableLine(t, (await freshDatabase(t)).url)
  const env = { MONGODB_URL: line.url, DATA_DIR: scratchFolder(), ADMIN_PORT: await freePort(), ...more }
  const service = await startProcess(t, env)
  const admin = await signUp(service.anyone, 'admin')
  await admin.post('/v1/links', { code: 'a', url: 'https://example.com/' })
  await admin.head('/a')
  const lost = (kind) => metric(env.ADMIN_PORT, `waypost_spool_losses_total{kind="${kind}"}`)
  return { line, env, service, admin, lost, spool: join(env.DATA_DIR, 'spool') }
}

t.test('with a full spool, redirects go on and the loss is counted exactly', async (t) => {
  const { line, service, admin, lost, spool } = await start(t, { SPOOL_MAX_MB: '1' })
  line.cut()
  let sent = 0
  let redirected = 0
  async function visitor() {
    while (sent < 30_000)
      if (
        (await service.anyone.get('/a', { referer: `https://example.com/${sent++}/${'x'.repeat(1000)}` }))
          .status === 302
      )
        redirected++
  }
  await Promise.all(Array.from({ length: 16 }, visitor))
  await eventually(async () => (await lost('dropped')) > 0)
  t.equal(redirected, 30_000)
  t.ok(readdirSync(spool).reduce((sum, name) => sum + statSync(join(spool, name)).size, 0) <= 2 ** 20)
  line.mend()
  // The last batch may yet be dropped or stored.
  const counted = async () => (await admin.get('/v1/a/count')).body.data
  await eventually(async () => (await counted()) + (await lost('dropped')) >= redirected, 30_000)
  t.matchStrict(service.seen.stdout, 'Visits were dropped')
  await assertVisits(t, admin, 'a', redirected - (await lost('dropped')))
})

t.test('with an unwritable spool, visits reach the database from memory', async (t) => {
  const { service, admin, lost, spool } = await start(t)
  writeFileSync(spool, 'a file where the folder should be')
  const load = steadyLoad(() => admin, '/a')
  await eventually(async () => (await lost('failedWrites')) >= 2)
  const told = await load.stop()
  t.strictSame(told.otherVisits, [])
  t.matchStrict(service.seen.stdout, 'Cannot write to the visit spool')
  await assertVisits(t, admin, 'a', told.redirectedAt.length)
})

t.test('a torn record is reported, whole ones are kept, and a replay adds nothing', async (t) => {
  const { line, env, service, admin, lost, spool } = await start(t)
  line.cut()
  const load = steadyLoad(() => admin, '/a')
  await eventually(() => existsSync(spool) && readdirSync(spool).length >= 3)
  const told = await load.stop()
  // A kill may lose the last 100 ms, and this test wants an exact count.
  await sleep(500)
  await service.stop('SIGKILL')
  appendFileSync(join(spool, readdirSync(spool).sort().at(-1)), '[1700000000000,["half a')
  const copy = scratchFolder()
  cpSync(spool, copy, { recursive: true })
  line.mend()

  for (let run = 0; run < 2; run++) {
    const again = await startProcess(t, env)
    t.equal(await lost('tornRecords'), 1)
    t.matchStrict(again.seen.stdout, 'torn record')
    t.strictSame(readdirSync(spool), [])
    await assertVisits(t, again.anyone.with(admin.headers), 'a', told.redirectedAt.length)
    await again.stop()
    cpSync(copy, spool, { recursive: true })
  }
})
