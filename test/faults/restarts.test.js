import { once } from 'node:events'
import { connect } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import fc from 'fast-check'
import t from 'tap'
import { assertLinks, assertVisits, steadyLoad } from '../support/load.js'
import { freshDatabase, scratchFolder } from '../support/mongod.js'
import { startProcess } from '../support/process.js'
import { eventually, signUp } from '../support/service.js'

const LINK = { code: 'a', url: 'https://example.com/' }

t.test('SIGTERM lets requests finish and loses no visit', async (t) => {
  const cwd = scratchFolder()
  const first = await startProcess(t, {}, { cwd })
  const admin = await signUp(first.anyone, 'admin')
  await admin.post('/v1/links', LINK)
  const load = steadyLoad(() => admin, '/a')
  await load.untilMore({ visits: 500, links: 5 })
  const slow = admin.post('/v1/batch', { links: Array(30).fill({ url: LINK.url, password: 'slow to hash' }) })
  // By the time that it has answered many later requests, the service has this one too.
  await load.untilMore({ visits: 50 })
  t.equal((await first.stop()).code, 0)
  t.equal((await slow).body.items.length, 30)
  const told = await load.stop()

  const again = (await startProcess(t, {}, { cwd })).anyone.with(admin.headers)
  await assertVisits(t, again, 'a', told.redirectedAt.length)
  await assertLinks(t, again, told.links)
})

t.test('a client that keeps its connection after its reply does not hold up the stop', async (t) => {
  const service = await startProcess(t, { MONGODB_URL: (await freshDatabase(t)).url })
  const body = JSON.stringify({ url: LINK.url })
  const socket = connect(new URL(service.url).port, '127.0.0.1')
  socket.write(
    'POST /v1/url HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n' +
      `Content-Length: ${body.length}\r\nExpect: 100-continue\r\n\r\n`,
  )
  await once(socket, 'data')
  const ended = service.stop()
  // A slow client, whose body comes well after the signal.
  await sleep(600)
  socket.write(body)
  t.matchStrict((await socket.toArray()).join(''), /^HTTP\/1.1 201 /)
  t.matchStrict(await ended, { code: 0, stderr: /^(Migrating .*\n)*$/ })
})

t.test('a rolling restart of two instances is not noticed', async (t) => {
  const { url: MONGODB_URL } = await freshDatabase(t)
  const instances = [await startProcess(t, { MONGODB_URL }), await startProcess(t, { MONGODB_URL })]
  const admin = await signUp(instances[0].anyone, 'admin')
  await admin.post('/v1/links', LINK)
  let turn = 0
  const load = steadyLoad(() => instances[turn++ % instances.length].anyone.with(admin.headers), '/a')
  for (let count = 0; count < 2; count++) {
    await load.untilMore({ visits: 500, links: 5 })
    const leaving = instances.shift()
    // As a load balancer does: no new requests, then the signal.
    await load.untilAnswered()
    t.equal((await leaving.stop()).code, 0)
    instances.push(await startProcess(t, { MONGODB_URL }))
  }
  const told = await load.stop()
  t.strictSame([told.otherVisits, told.refusals], [[], []])
  await assertVisits(t, instances[0].anyone.with(admin.headers), 'a', told.redirectedAt.length)
  await assertLinks(t, instances[0].anyone.with(admin.headers), told.links)
})

t.test('ten times kill -9 lose no link and at most 100 ms of visits each, and double none', async (t) => {
  const cwd = scratchFolder()
  let service = await startProcess(t, {}, { cwd })
  // Whatever happens, a last start and stop takes the embedded database down.
  t.teardown(
    async () => (
      await service.stop(),
      startProcess({ teardown() {} }, {}, { cwd }).then(({ stop }) => stop())
    ),
  )
  const { headers } = await signUp(service.anyone, 'admin')
  const links = []
  for (const [round, wait] of fc
    .sample(fc.integer({ min: 300, max: 1500 }), { seed: 6, numRuns: 10, unbiased: true })
    .entries()) {
    const admin = service.anyone.with(headers)
    await admin.post('/v1/links', { ...LINK, code: `r${round}` })
    const load = steadyLoad(() => admin, `/r${round}`)
    // Each kill falls at another moment.
    await sleep(wait)
    // Every other kill falls into a fold.
    if (round % 2) await Promise.race([admin.get('/v1/stats').catch(() => {}), sleep(5 + 2 * round)])
    const killedAt = Date.now()
    await service.stop('SIGKILL')
    const told = await load.stop()
    links.push(...told.links)

    service = await startProcess({ teardown() {} }, {}, { cwd })
    const again = service.anyone.with(headers)
    const stored = (await again.get(`/v1/r${round}/count`)).body.data
    const least = told.redirectedAt.filter((at) => at < killedAt - 100).length
    const most = told.redirectedAt.length + told.unanswered
    t.ok(stored >= least && stored <= most, `${least} <= ${stored} <= ${most}`)
    await assertVisits(t, again, `r${round}`, stored)
  }
  await assertLinks(t, service.anyone.with(headers), links)
})

t.test('an import that is killed half-way is completed by running it again', async (t) => {
  const { url: MONGODB_URL, db } = await freshDatabase(t)
  const file = Buffer.from(
    `code,url,clicks\n${Array.from({ length: 30_000 }, (_, row) => `${row % 2 ? `c${row}` : ''},https://example.com/${row},2`).join('\n')}`,
  )
  const first = await startProcess(t, { MONGODB_URL })
  const admin = await signUp(first.anyone, 'admin')
  const cutShort = t.rejects(admin.post('/v1/import', file))
  await eventually(async () => (await db.collection('links').estimatedDocumentCount()) > 3000)
  await first.stop('SIGKILL')
  await cutShort

  const { body } = await (
    await startProcess(t, { MONGODB_URL })
  ).anyone.post('/v1/import', file, admin.headers)
  t.ok(body.created > 0 && body.skipped > 0)
  t.strictSame(
    [
      body.created + body.skipped,
      await db.collection('links').countDocuments(),
      await db.collection('links').distinct('total'),
    ],
    [30_000, 30_000, [2]],
  )
})
