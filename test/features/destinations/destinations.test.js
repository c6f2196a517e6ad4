import { setTimeout as sleep } from 'node:timers/promises'
import t from 'tap'
import { findingOf } from '../../../dist/plugins/features/destinations/health.js'
import { titleIn } from '../../../dist/plugins/features/destinations/titles.js'
import { LOOPBACK, startReceiver, startServer } from '../../support/receiver.js'
import { eventually, startWithAdmin } from '../../support/service.js'
import { outcome } from '../../support/team.js'

t.test('with the default settings, no destination is ever requested', async (t) => {
  const { anyone, admin, link } = await startWithAdmin(t, LOOPBACK)
  const site = await startServer(t)
  await link({ code: 'a', url: site.url })
  await anyone.get('/a+')
  t.equal(outcome(await admin.post('/v1/links/a/check')), '412 cannot-check')
  // Time in which no job may request it.
  await sleep(3000)
  t.strictSame(site.requests, [])
})

t.test('a title is read in the encoding of its page, and stays text', async (t) => {
  const bytes = (text) => Buffer.from(text, 'latin1')
  for (const [page, type, title] of [
    [Buffer.from('<title>\n Zürich &amp; <b>more</b>&#33; </title>'), '', 'Zürich & <b>more</b>!'],
    [bytes('<title>\xcc\xe5\xed\xfe</title>'), '; charset="windows-1251"', 'Меню'],
    [bytes('<meta charset=shift_jis><title>\x93\xfa\x96\x7b</title>'), '', '日本'],
    [Buffer.from('\ufeff<title>Wide</title>', 'utf16le'), '; charset=utf-8', 'Wide'],
    [
      bytes(
        '<!-- <title>No</title> --><script>"<title>No</title>"</script><svg><title>No</title></svg><TITLE>Yes</TITLE>',
      ),
      '',
      'Yes',
    ],
    [bytes(`<title>${'a'.repeat(600)}</title>`), '', `${'a'.repeat(511)}…`],
    [bytes('<title>Caf\xe9</title>'), '', undefined],
    [bytes('<title>Cut sho'), '', undefined],
  ])
    t.equal(await titleIn(page, `text/html${type}`), title)
})

t.test('a title comes later, and never in place of one that was typed', async (t) => {
  const { admin, link, db } = await startWithAdmin(t, { ...LOOPBACK, FETCH_TITLES: 'true' })
  const site = await startServer(t, async ({ url }, reply) => {
    if (url === '/raced') await admin.patch('/v1/links/raced', { title: 'Typed' })
    reply.writeHead(200, { 'content-type': 'text/html' }).end('<title>Fetched</title>')
  })
  const fields = {
    plain: {},
    raced: {},
    titled: { title: 'Typed' },
    capped: { maxVisits: 1 },
    locked: { password: 'sesame' },
  }
  for (const [code, more] of Object.entries(fields))
    t.equal((await link({ code, url: `${site.url}/${code}`, ...more })).title, more.title ?? null)
  await eventually(async () => !(await db.collection('links').findOne({ wantsTitle: true })))
  t.strictSame(
    (await admin.get('/v1/links?sort=createdAt')).body.items.map(({ title }) => title),
    ['Fetched', 'Typed', 'Typed', null, null],
  )
  t.strictSame(site.requests.map(({ url }) => url).sort(), ['/plain', '/raced'])
  t.equal((await admin.get('/v1/links?search=fetched')).body.items.length, 1)
})

t.test('only a clear failure counts towards broken', async (t) => {
  const stateOf = (status, headers) => findingOf({ status, headers: new Headers(headers) }).state
  t.strictSame(
    [200, 404, 410, 401, 403, 429, 500, 999].map((status) => stateOf(status)),
    ['ok', 'broken', 'broken', ...Array(5).fill('unknown')],
  )
  t.equal(stateOf(404, { 'cf-mitigated': 'challenge' }), 'unknown')
  t.strictSame(
    ['no-such-host', 'timeout', 'not-allowed'].map((failure) => findingOf({ failure }).state),
    ['broken', 'unknown', 'unknown'],
  )
})

t.test('every destination is checked, and a breakage is told once', async (t) => {
  const { admin, link } = await startWithAdmin(t, { ...LOOPBACK, CHECK_DESTINATIONS: '1s' })
  const good = await startServer(t)
  const bad = await startServer(t, () => 404)
  const receiver = await startReceiver(t, admin, ['link.broken'])
  await link({ code: 'once', url: `${good.url}/once`, maxVisits: 1 })
  const { updatedAt } = await link({
    code: 'a',
    url: good.url,
    rules: [{ split: [{ url: bad.url, weight: 1 }] }],
  })
  const health = async () => (await admin.get('/v1/links/a')).body.health
  t.hasStrict(await eventually(health), { state: 'unknown', status: 404 })
  await eventually(async () => (await health()).state === 'broken', 20_000)
  t.hasStrict((await admin.get('/v1/links?health=broken')).body.items, [{ code: 'a', updatedAt }])
  for (const [status, state] of [
    [429, 'broken'],
    [404, 'broken'],
    [200, 'ok'],
  ]) {
    bad.answer = () => status
    await eventually(async () => (await admin.post('/v1/links/a/check')).body.health.status === status)
    t.equal((await health()).state, state)
  }
  t.hasStrict(receiver.heard(), [{ type: 'link.broken', data: { code: 'a', health: { state: 'broken' } } }])
  t.equal(receiver.heard().length, 1)
  t.equal((await admin.patch('/v1/links/a', { rules: [] })).body.health, null)
  t.equal(outcome(await admin.post('/v1/links/once/check')), '412 cannot-check')
  t.notOk(good.requests.some(({ url }) => url === '/once'))
})
