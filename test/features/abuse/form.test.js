import { ObjectId } from 'mongodb'
import t from 'tap'
import { queueOf, sendReport } from '../../support/abuse.js'
import { BROWSER, startService, startWithAdmin } from '../../support/service.js'

const PUBLIC_URL = 'https://s.example/go'
const HTML = '</textarea><script>alert("1")</script>'

const service = await startWithAdmin(t, { PUBLIC_URL })
const { anyone, admin, link, db } = service
t.beforeEach(() => db.collection('abuse_reports').deleteMany())

const unescaped = (html) => html.replace(/&#(\d+);/g, (_, number) => String.fromCharCode(number))
const counts = async () => (await queueOf(admin)).map(({ link, count }) => `${link.shortUrl} ${count}`).sort()
const tally = (replies, status) => replies.filter((reply) => reply.status === status).length

t.test(
  'the pages about a link lead to a form that reports it, on each domain and under the path',
  async (t) => {
    await admin.post('/v1/domains', { host: 'other.example' })
    await link({ code: 'menü' })
    await link({ code: 'menü', domain: 'other.example', password: 'open sesame' })
    await link({ code: 'ask', confirm: true })
    for (const [host, path, filled] of [
      ['s.example', '/go/men%C3%BC+?name=ann', 'https://s.example/go/menü'],
      ['s.example', '/men%C3%BC+', 'https://s.example/go/menü'],
      ['other.example', '/go/men%C3%BC', 'https://other.example/go/menü'],
      ['other.example', '/go/men%C3%BC+', 'https://other.example/go/menü'],
      ['s.example', '/go/ask', 'https://s.example/go/ask'],
    ]) {
      const { text } = await anyone.get(path, { ...BROWSER, host })
      const form = unescaped(/href="([^"]+)">Report this link/.exec(text)[1])
      t.matchStrict(form, /^\/go\/-\/report\?/)
      const shown = (await anyone.get(form, { ...BROWSER, host })).text
      t.equal(unescaped(/name="link" value="([^"]*)"/.exec(shown)[1]), filled)
      const sent = await sendReport(anyone, { link: filled }, { host, origin: `https://${host}` }, form)
      t.equal(new URL(sent.location, `https://${host}${form}`).href, `https://${host}/go/-/report?sent=true`)
    }
    t.strictSame(await counts(), [
      'https://other.example/go/men%C3%BC 2',
      'https://s.example/go/ask 1',
      'https://s.example/go/men%C3%BC 2',
    ])
  },
)

t.test('a report finds its link however the address was copied', async (t) => {
  await link({ code: 'docs', forwardPath: true, aliases: [{ code: 'old' }] })
  const copies = [
    ' s.example/go/docs ',
    'HTTP://S.example/go/DOCS.',
    `${PUBLIC_URL}/old+`,
    `${PUBLIC_URL}/docs/a?b#c`,
  ]
  await Promise.all(copies.map((copy) => sendReport(anyone, { link: copy })))
  t.strictSame(await counts(), [`${PUBLIC_URL}/docs 4`])
})

t.test('the answer is the same whether a link is there, hidden, blocked or missing', async (t) => {
  await link({ code: 'there' })
  await link({ code: 'soon', startsAt: '2099-01-01T00:00:00Z' })
  await link({ code: 'down' })
  await admin.patch('/v1/links/down', { blocked: true })
  for (const accept of [BROWSER.accept, 'application/json']) {
    const replies = await Promise.all(
      ['there', 'soon', 'down', 'missing'].map(async (code) => {
        const { status, headers, text } = await sendReport(
          anyone,
          { link: `${PUBLIC_URL}/${code}` },
          { accept },
        )
        return JSON.stringify({ status, text, ...headers, date: undefined })
      }),
    )
    t.equal(new Set(replies).size, 1)
    t.equal(JSON.parse(replies[0]).status, accept === BROWSER.accept ? 303 : 202)
  }
  t.strictSame(await counts(), [`${PUBLIC_URL}/soon 2`, `${PUBLIC_URL}/there 2`])
})

t.test('a refused report comes back in its form, as text', async (t) => {
  await link({ code: 'a' })
  const refused = await sendReport(anyone, {
    link: `https://elsewhere.example/a?${HTML}`,
    category: 'spam',
    text: HTML,
  })
  t.matchStrict(refused, { status: 400, text: /not a short link of this service.*value="spam" selected/s })
  t.notOk(refused.text.includes('<script'))
  t.equal(unescaped(/<textarea[^>]*>\n([^<]*)/.exec(refused.text)[1]), HTML)

  const good = { link: `${PUBLIC_URL}/a` }
  for (const wrong of [
    { link: '' },
    { link: PUBLIC_URL + '/' },
    { text: 'x'.repeat(1001) },
    { category: 'x' },
    { more: 'x' },
  ])
    t.equal((await sendReport(anyone, { ...good, ...wrong })).status, 400, JSON.stringify(wrong).slice(0, 40))
  for (const body of [undefined, [], { link: 7 }, { ...good, text: {} }])
    t.equal((await anyone.post('/-/report', body, BROWSER)).status, 400)
  t.equal((await sendReport(anyone, good, { origin: 'https://elsewhere.example' })).status, 403)
  t.strictSame(await counts(), [])

  const text = `$count ${HTML}`.padEnd(998, '語')
  await sendReport(anyone, { ...good, text: `${text}\r\nx` })
  t.hasStrict((await queueOf(admin))[0].reports, [{ category: 'other', text: `${text}\nx` }])
})

t.test('no report is taken while the queue is full, whether or not its link exists', async (t) => {
  await link({ code: 'full' })
  const entry = () => ({ _id: new ObjectId(), state: 'open', count: 1, lastAt: new Date(), reports: [] })
  await db.collection('abuse_reports').insertMany(Array.from({ length: 2000 }, entry))
  for (const code of ['full', 'missing'])
    t.equal((await sendReport(anyone, { link: `${PUBLIC_URL}/${code}` })).status, 429)
})

t.test('senders are limited over all instances, alone and together, and no address is stored', async (t) => {
  const second = await startService(t, { MONGODB_URL: service.settings.MONGODB_URL, PUBLIC_URL })
  const hours = db.collection('abuse_allowances')
  // The limits start afresh with each hour of the clock.
  const hourStart = Math.floor(Date.now() / 3_600_000) * 3_600_000
  const { now } = Date
  t.teardown(() => void (Date.now = now))
  Date.now = () => Math.min(now(), hourStart + 3_599_999)
  const sendFrom = (addresses) =>
    Promise.all(
      addresses.map((from, index) =>
        sendReport(index % 2 ? anyone : second.anyone, { link: `${PUBLIC_URL}/missing` }, { from }),
      ),
    )
  const many = (length, address) => Array.from({ length }, (_, index) => address(index))

  const fromOneNetwork = await sendFrom(many(16, (index) => `2001:db8:1:2::${index + 1}`))
  t.strictSame([tally(fromOneNetwork, 303), tally(fromOneNetwork, 429)], [10, 6])
  t.matchStrict(
    fromOneNetwork.find(({ status }) => status === 429),
    { text: 'Try again in an hour', headers: { 'retry-after': /^\d+$/ } },
  )

  await hours.updateMany({}, { $set: { total: 500 } })
  t.equal(tally(await sendFrom(many(4, () => '203.0.113.7')), 303), 1)
  await hours.updateMany({}, { $set: { total: 1995 } })
  t.equal(tally(await sendFrom(many(20, (index) => `198.51.100.${index}`)), 303), 5)
  const kept = JSON.stringify([await hours.find().toArray(), service.logs, second.logs])
  t.notMatch(kept, /2001:db8|203\.0\.113|198\.51\.100/)
})
