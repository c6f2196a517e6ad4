import { once } from 'node:events'
import { connect } from 'node:net'
import fc from 'fast-check'
import t from 'tap'
import { withQuery } from '../../../dist/plugins/features/redirects/forward-query.js'
import { pauseFolds, resumeFolds } from '../../support/lanes.js'
import { freshDatabase } from '../../support/mongod.js'
import { startProcess } from '../../support/process.js'
import {
  AGENTS,
  BROWSER,
  eventually,
  fixture,
  PASSWORD,
  signUp,
  startListening,
  startService,
} from '../../support/service.js'

const FORM = { ...BROWSER, 'content-type': 'application/x-www-form-urlencoded' }
const basic = (password) => ({ authorization: `Basic ${Buffer.from(`:${password}`).toString('base64')}` })

t.test('mangled links lead where they should, each time', async (t) => {
  const { anyone, link, logs } = await startListening(t)
  const { links, visits } = JSON.parse(fixture('paths.json'))
  for (const fields of links) await link(fields)
  logs.length = 0
  for (const { why, path, status, location } of [...visits, ...visits]) {
    const reply = await anyone.get(path)
    t.strictSame([reply.status, reply.location], [status, location], why)
  }
  t.strictSame(
    logs.filter((line) => line.includes('menu')),
    [],
    'redirects are not logged',
  )
  t.strictSame(Object.keys((await anyone.get('/menu')).headers).sort(), [
    'cache-control',
    'connection',
    'content-length',
    'date',
    'keep-alive',
    'location',
  ])
  t.equal((await anyone.get('/menu')).headers['cache-control'], 'no-store')
  t.matchStrict(await anyone.post('/menu'), { status: 405, headers: { allow: 'GET, HEAD' } })

  const { code } = await link({})
  const flipped = [...code]
    .map((sign) => (sign === sign.toUpperCase() ? sign.toLowerCase() : sign.toUpperCase()))
    .join('')
  if (flipped !== code)
    t.equal((await anyone.get(`/${flipped}`)).status, 404, 'a generated code keeps its case')
})

t.test('a server of its own gives the same answers ahead of the router, and counts them', async (t) => {
  const { anyone } = await startProcess(t, { MONGODB_URL: (await freshDatabase(t)).url })
  const admin = await signUp(anyone, 'admin')
  const { links, visits } = JSON.parse(fixture('paths.json'))
  await admin.post('/v1/batch', { links })
  for (const { why, path, status, location } of [...visits, ...visits]) {
    const reply = await anyone.get(path)
    t.strictSame([reply.status, reply.location], [status, location], why)
  }
  t.equal((await admin.get('/v1/stats')).body.total, 2 * visits.filter(({ status }) => status === 302).length)
  t.equal((await anyone.post('/login', { email: 'admin@example.com', password: PASSWORD })).status, 200)
})

t.test('replies that are sent together each reach their own request', async (t) => {
  const { anyone, url } = await startProcess(t, { MONGODB_URL: (await freshDatabase(t)).url })
  const admin = await signUp(anyone, 'admin')
  const codes = Array.from({ length: 300 }, (_, index) => `c${index}`)
  const urls = codes.map((code) => `https://example.com/${code}`)
  // Every seventh link has a cap, and so goes through the router.
  const links = codes.map((code, index) => ({
    code,
    url: urls[index],
    ...(index % 7 === 3 && { maxVisits: 9 }),
  }))
  await admin.post('/v1/batch', { links })
  const open = () => connect(new URL(url).port, '127.0.0.1')
  const get = (code, more = '') => `GET /${code} HTTP/1.1\r\nHost: localhost\r\n${more}\r\n`
  const locations = async (socket) => (await socket.toArray()).join('').match(/(?<=^location: )\S+/gm)
  await anyone.head('/c0')

  const pipeline = open()
  pipeline.write(codes.map((code) => get(code, code === 'c299' ? 'Connection: close\r\n' : '')).join(''))
  t.strictSame(await locations(pipeline), urls, 'pipelined')
  const replies = await Promise.all(codes.map((code) => anyone.get(`/${code}`)))
  t.strictSame(
    replies.map(({ location }) => location),
    urls,
    'on many connections',
  )
  t.strictSame(await locations(open().end(get('c0'))), [urls[0]], 'to a client that has closed its side')
  t.equal((await admin.get('/v1/stats')).body.total, 601)

  const leaving = open()
  leaving.write(get('c0'), () => leaving.resetAndDestroy())
  await once(leaving, 'close')
  t.equal((await anyone.get('/c1')).location, urls[1], 'after a client that left')
  t.matchStrict(
    (await admin.get('/-/metrics')).text,
    /^waypost_redirect_seconds_count (9|1\d)$/m,
    'one in 64 is timed',
  )
})

t.test('an edit shows on the next redirect here, and soon on another instance', async (t) => {
  const { anyone, admin, link, settings } = await startListening(t)
  const other = (await startService(t, { MONGODB_URL: settings.MONGODB_URL })).anyone
  const leadsTo = async (path, location) => {
    t.equal((await anyone.get(path)).location, location)
    t.ok(await eventually(async () => (await other.get(path)).location === location))
  }
  await leadsTo('/new', undefined)
  await link({ code: 'New', url: 'https://example.com/1' })
  await leadsTo('/new', 'https://example.com/1')
  await link({ code: 'new', url: 'https://example.com/2' })
  await leadsTo('/new', 'https://example.com/2')
  await admin.patch('/v1/links/new', { url: 'https://example.com/3', redirectStatus: 301 })
  await leadsTo('/new', 'https://example.com/3')
  t.matchStrict(await anyone.get('/new'), {
    status: 301,
    headers: { 'cache-control': 'private, max-age=90' },
  })
  await admin.delete('/v1/links/new')
  await leadsTo('/new', 'https://example.com/1')
})

t.test('an edit or a delete takes effect while a long fold holds up the numbers', async (t) => {
  const { anyone, admin, link, db } = await startListening(t)
  for (const code of ['edited', 'deleted']) await link({ code }).then(() => anyone.get(`/${code}`))
  await pauseFolds(db)

  t.matchStrict(await admin.patch('/v1/links/edited', { disabled: true }), {
    status: 200,
    body: { visits: { total: 0, stale: true } },
  })
  t.equal((await anyone.head('/edited')).status, 410)
  const erasing = admin.delete('/v1/links/deleted?purge=true')
  t.ok(await eventually(async () => (await anyone.head('/deleted')).status === 404))
  t.equal((await admin.get('/v1/links/edited/qr')).status, 200)
  await resumeFolds(db)
  t.equal((await erasing).status, 204)
  t.equal((await admin.get('/v1/visits')).body.items.length, 1, "the deleted link's visit is gone")
})

t.test('a link works only between its dates, and while enabled', async (t) => {
  const { anyone, admin, link } = await startListening(t)
  const later = '2999-01-01T00:00:00Z'
  await link({ code: 'early', startsAt: later })
  await link({ code: 'late', expiresAt: later })
  await link({ code: 'off', disabled: true, fallbackUrl: 'https://example.com/sorry', redirectStatus: 301 })
  const statuses = async () => [(await anyone.get('/early')).status, (await anyone.get('/late')).status]
  t.strictSame(await statuses(), [404, 302])
  const soon = new Date(Date.now() + 2000).toISOString()
  await admin.patch('/v1/links/early', { startsAt: soon })
  await admin.patch('/v1/links/late', { expiresAt: soon })
  await eventually(() => Date.now() > Date.parse(soon))
  t.strictSame(await statuses(), [302, 410])
  t.matchStrict(await anyone.get('/off'), { status: 302, location: 'https://example.com/sorry' })
  t.equal((await admin.get('/v1/links/off')).body.visits.total, 0)
})

t.test('a cap is exact, and looking uses none of it', async (t) => {
  const { anyone, admin, link } = await startListening(t)
  await link({ code: 'ten', url: 'https://example.com/prize', maxVisits: 10 })
  for (const reply of [
    await anyone.head('/ten'),
    await anyone.get('/ten', { 'user-agent': AGENTS.slack }),
    await anyone.get('/ten', { 'x-purpose': 'preview' }),
    await anyone.get('/ten+'),
  ]) {
    t.equal(reply.status, 200)
    t.notMatch(JSON.stringify([reply.headers, reply.text]), 'prize')
  }
  const replies = await Promise.all(
    Array.from({ length: 200 }, () => anyone.get('/ten', { 'user-agent': AGENTS.curl })),
  )
  t.strictSame(
    [302, 410].map((status) => replies.filter((reply) => reply.status === status).length),
    [10, 190],
  )
  t.equal((await admin.patch('/v1/links/ten?fresh=true', { maxVisits: 11 })).body.visits.total, 10)
  t.strictSame([(await anyone.get('/ten')).status, (await anyone.get('/ten')).status], [302, 410])

  await link({ code: 'later' })
  await anyone.get('/later')
  await admin.patch('/v1/links/later', { maxVisits: 2 })
  t.strictSame(
    [(await anyone.get('/later')).status, (await anyone.get('/later')).status],
    [302, 410],
    'earlier visits count toward a new cap',
  )
})

t.test('a password is asked for, and tries are limited', async (t) => {
  const { anyone, admin, link } = await startListening(t)
  await link({ code: 'login', url: 'https://example.com/inside', password: 'sé:same', forwardQuery: true })
  t.matchStrict(await anyone.get('/login'), { status: 401, headers: { 'www-authenticate': /^Basic/ } })
  const form = await anyone.get('/login?a="><b>', BROWSER)
  t.matchStrict(form.text, /action="\.\/login\/\?a=/)
  t.notMatch(form.text + (await anyone.get('/login+')).text, /inside|<b>/)
  t.matchStrict(await anyone.post('/login/', 'password=nope', FORM), {
    status: 403,
    text: /password is wrong/,
  })
  t.matchStrict(await anyone.post('/login/?a=1', 'password=s%C3%A9%3Asame', FORM), {
    status: 303,
    location: 'https://example.com/inside?a=1',
  })
  t.equal((await anyone.get('/login', basic('sé:same'))).status, 302)
  t.equal((await admin.get('/v1/links/login')).body.visits.total, 2)
  for (let tries = 1; tries < 10; tries++) t.equal((await anyone.get('/login', basic('nope'))).status, 401)
  t.equal((await anyone.get('/login', basic('sé:same'))).status, 429)
})

t.test('the preview shows the destination as text, and is no visit', async (t) => {
  const { anyone, admin, link } = await startListening(t)
  await link({ code: 'see', url: "https://example.com/it's?a=1&lt=2" })
  t.matchStrict(await anyone.get('/see+'), { status: 200, text: 'https://example.com/it&#39;s?a=1&#38;lt=2' })
  t.equal((await anyone.get('/unseen+')).status, 404)
  t.equal((await admin.get('/v1/links/see')).body.visits.total, 0)
})

t.test('the first rule that matches wins', async (t) => {
  const { anyone, link } = await startListening(t, { TRUST_PROXY: '127.0.0.1' })
  const to = (name) => `https://example.com/${name}`
  const rules = Object.entries({
    past: { before: '2001-01-01T00:00:00Z' },
    future: { after: '2999-01-01T00:00:00Z' },
    promo: { query: { 'a.$b': 'x y', debug: false } },
    office: { ip: ['10.0.0.0/8', '2001:db8::/32'] },
    ios: { os: ['ios'], device: ['mobile', 'tablet'] },
    firefox: { browser: ['Firefox'] },
    us: { country: ['us'] },
    de: { language: ['de'] },
    brazil: { language: ['pt-BR', 'fr'] },
  }).map(([name, when]) => ({ when, url: to(name) }))
  await link({ code: 'r', url: to('default'), rules })
  for (const [name, headers, query = ''] of [
    ['default', {}],
    ['promo', {}, '?a.$b=x+y'],
    ['default', {}, '?a.$b=x+y&debug'],
    ['office', { 'x-forwarded-for': '10.1.2.3' }],
    ['office', { from: '2001:db8::5' }],
    ['office', { from: '::ffff:10.0.0.1' }],
    ['default', { from: '192.168.0.1', 'x-forwarded-for': '10.1.2.3' }],
    ['ios', { 'user-agent': AGENTS.iphone }],
    ['default', { 'user-agent': AGENTS.android }],
    ['firefox', { 'user-agent': AGENTS.firefox }],
    ['us', { from: '8.8.8.8' }],
    ['de', { 'accept-language': 'de-AT' }],
    ['brazil', { 'accept-language': 'de;q=0.5, fr;q=0.9' }],
    ['default', { 'accept-language': 'en, de;q=0' }],
    ['default', { 'accept-language': 'pt-PT, *' }],
  ]) {
    t.equal((await anyone.get(`/r${query}`, headers)).location, to(name), JSON.stringify(headers) + query)
  }

  await link({
    code: 's',
    rules: [
      {
        split: [
          { url: to('a'), weight: 3 },
          { url: to('never'), weight: 0 },
          { url: to('b'), weight: 1 },
        ],
      },
    ],
  })
  let draw
  t.capture(Math, 'random', () => draw)
  for (const [value, name] of [
    [0, 'a'],
    [0.74, 'a'],
    [0.75, 'b'],
    [0.999, 'b'],
  ]) {
    draw = value
    t.equal((await anyone.get('/s')).location, to(name))
  }
})

t.test('forwarding keeps the destination and adds only new keys, as they were sent', async (t) => {
  const pairs = fc.array(
    fc.tuple(
      fc.constantFrom('a', 'b', 'c.d', 'e[]', 'f%2B'),
      fc.constantFrom('', '=', '=1', '=x+y', '=%26%3D', '=%'),
    ),
    { maxLength: 5 },
  )
  const text = (list) => list.map((pair) => pair.join('')).join('&')
  const property = fc.property(
    pairs,
    pairs,
    fc.constantFrom('', '#top', '#/a?b=1'),
    (own, sent, fragment) => {
      const url = (list) => `https://example.com/p${list.length > 0 ? '?' : ''}${text(list)}${fragment}`
      return (
        withQuery(url(own), text(sent)) ===
        url([...own, ...sent.filter(([key]) => !own.some(([taken]) => taken === key))])
      )
    },
  )
  t.doesNotThrow(() => fc.assert(property, { seed: 3, numRuns: 1000 }))
  t.equal(
    withQuery('https://example.com/?a+b=1', 'a%20b=2&c=\xc3\xa9'),
    'https://example.com/?a+b=1&c=%C3%A9',
  )
})
