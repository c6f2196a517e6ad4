import t from 'tap'
import { eventually, startService, startWithAdmin } from '../../support/service.js'
import { outcome } from '../../support/team.js'

/** Holds each instance's next change of links, once it is planned, until all of them have got that far. */
function meetBeforeWriting(apps) {
  let arrived = 0
  let open
  const together = new Promise((resolve) => (open = resolve))
  for (const app of apps)
    app.events.on('links.adding', () => {
      if (++arrived === apps.length) open()
      return together
    })
}

t.test('two bulk changes in one millisecond both hold', async (t) => {
  const { app, admin, anyone, link, settings } = await startWithAdmin(t)
  const second = await startService(t, { MONGODB_URL: settings.MONGODB_URL })
  const links = [{ code: 'a' }, { code: 'b' }]
  for (const fields of links) await link(fields)
  const now = Date.now()
  const RealDate = Date
  t.intercept(globalThis, 'Date', {
    value: new Proxy(RealDate, { construct: (_, given) => new RealDate(...(given.length ? given : [now])) }),
  })
  meetBeforeWriting([app, second.app])

  const replies = await Promise.all([
    admin.patch('/v1/batch', { links, addTags: ['sale'] }),
    second.anyone.with(admin.headers).patch('/v1/batch', { links, set: { disabled: true } }),
  ])
  t.strictSame(
    replies.map(({ body }) => body.changed),
    [2, 2],
  )
  for (const { code } of links) {
    const { tags, disabled } = (await admin.get(`/v1/links/${code}`)).body
    t.strictSame({ tags, disabled }, { tags: ['sale'], disabled: true })
    t.equal((await second.anyone.get(`/${code}`)).status, 410)
    t.ok(await eventually(async () => (await anyone.get(`/${code}`)).status === 410))
    t.equal((await admin.get(`/v1/links/${code}/history`)).body.items.length, 3)
  }
})

t.test('a block by hand holds when its host is freed at the same time', async (t) => {
  const { app, admin, anyone, link } = await startWithAdmin(t)
  await link({ code: 'a', url: 'https://bad.example/' })
  await admin.post('/v1/blocklist', { host: 'bad.example' })
  let isFirst = true
  app.events.on('links.adding', async () => {
    if (!isFirst) return
    isFirst = false
    await admin.patch('/v1/links/a', { blocked: true })
  })
  t.equal(outcome(await admin.delete('/v1/blocklist/bad.example')), 204)
  t.equal((await anyone.get('/a')).status, 410)
})
