import t from 'tap'
import { DAY_MS } from '../../../dist/plugins/platform/durations.js'
import { queueOf, sendReport } from '../../support/abuse.js'
import { runCli } from '../../support/process.js'
import { eventually } from '../../support/service.js'
import { outcome, startTeam } from '../../support/team.js'

const PUBLIC_URL = 'https://s.example'

const { app, anyone, admin, ann, id: team, link, db, listen } = await startTeam(t, { PUBLIC_URL })
const stored = db.collection('abuse_reports')
const told = []
let isListenerBroken = false
app.events.on('abuse.reported', (event) => {
  if (isListenerBroken) throw new Error('The listener is broken')
  told.push(event)
})
t.beforeEach(() => stored.deleteMany())

const report = (code, text = '') =>
  sendReport(anyone, { link: `${PUBLIC_URL}/${code}`, category: 'spam', text })
const decide = (entry, state, more, by = admin) =>
  by.patch('/v1/abuse-reports', { ids: [entry.id], state, ...more })
const codesIn = async (state) => (await queueOf(admin, state)).map(({ link }) => link.code)
const toldOf = (code) => told.filter(({ shortUrl }) => shortUrl === `${PUBLIC_URL}/${code}`)
const allAreTold = () => eventually(async () => !(await stored.findOne({ untoldSince: { $exists: true } })))

async function reported(code) {
  await link({ code }, ann)
  await report(code)
  return (await queueOf(admin))[0]
}

t.test('a flood of reports is one entry, told of once, with its first and latest texts', async (t) => {
  await link({ code: 'flood' }, ann)
  const sendMany = (length, text) => Promise.all(Array.from({ length }, () => report('flood', text)))
  await sendMany(10, 'early')
  await sendMany(5, 'between')
  await sendMany(10, 'late')
  const [entry, ...others] = await queueOf(admin)
  t.strictSame([entry.count, others], [25, []])
  t.strictSame(
    entry.reports.map(({ text }) => text),
    [...Array(10).fill('late'), ...Array(10).fill('early')],
  )
  await allAreTold()
  t.strictSame(toldOf('flood'), [{ linkId: entry.id, shortUrl: `${PUBLIC_URL}/flood` }])
})

t.test('an entry follows its link, and blocking it holds also in the trash', async (t) => {
  const entry = await reported('first')
  await ann.patch('/v1/links/first', { code: 'second', aliases: [], workspace: team })
  const { location } = await ann.delete('/v1/links/second')
  t.hasStrict(await queueOf(admin), [
    { id: entry.id, link: { code: 'second', workspace: team, deleted: true } },
  ])

  const { body } = await decide(entry, 'blocked', { blockedReason: 'Spam' })
  t.hasStrict(body.items, [
    { state: 'blocked', link: { blocked: true, blockedReason: 'Spam', deleted: true } },
  ])
  t.equal(outcome(await ann.post(`${location}/restore`)), '403 forbidden')
  await admin.post(`${location}/restore`)
  t.equal((await anyone.get('/second')).body.reason, 'taken-down')

  await report('second')
  t.strictSame([await codesIn('open'), await codesIn('blocked'), toldOf('second')], [[], ['second'], []])
})

t.test('a dismissal is audited for admins alone, and lasts until the next report', async (t) => {
  const entry = await reported('fine')
  await report('fine', 'unseen')
  t.equal((await decide(entry, 'dismissed', { seenUntil: entry.lastAt })).body.items[0].state, 'open')
  for (let times = 0; times < 2; times++) await decide(entry, 'dismissed')
  t.strictSame([await codesIn('open'), await codesIn('dismissed')], [[], ['fine']])
  t.equal((await anyone.get('/fine')).status, 302)

  const { items } = (await admin.get('/v1/audit?all=true&type=abuse-report')).body
  t.strictSame(
    items.filter(({ name }) => name === 'fine').map(({ actor, changes }) => [actor.userName, changes]),
    [['admin', { state: { from: 'open', to: 'dismissed' } }]],
  )
  t.strictSame((await ann.get('/v1/audit?type=abuse-report')).body.items, [])

  await report('fine')
  await allAreTold()
  t.strictSame([await codesIn('open'), toldOf('fine').length], [['fine'], 2])
})

t.test('only admins page through the queue, and a wrong decision changes nothing', async (t) => {
  await reported('older')
  const entry = await reported('newer')
  const first = (await admin.get('/v1/abuse-reports?limit=1')).body
  const next = (await admin.get(`/v1/abuse-reports?limit=1&cursor=${first.nextCursor}`)).body
  t.strictSame([first.items[0].link.code, next.items[0].link.code, next.nextCursor], ['newer', 'older', null])

  const refusals = [
    await ann.get('/v1/abuse-reports'),
    await decide(entry, 'dismissed', {}, ann),
    await decide(entry, 'dismissed', { blockedReason: 'Why' }),
    await decide(entry, 'blocked', { ids: [entry.id, '0'.repeat(24)] }),
  ]
  t.strictSame(refusals.map(outcome), [
    '403 forbidden',
    '403 forbidden',
    '400 invalid-parameter',
    '404 not-found',
  ])
  t.strictSame([await codesIn('open'), (await anyone.get('/newer')).status], [['newer', 'older'], 302])
})

t.test('an event that was lost is told later', async (t) => {
  isListenerBroken = true
  await reported('lost')
  isListenerBroken = false
  t.strictSame(toldOf('lost'), [])
  await stored.updateMany({}, { $set: { untoldSince: new Date(Date.now() - 120_000) } })
  for (let times = 0; times < 2; times++) await app.abuseReports.tidy()
  t.equal(toldOf('lost').length, 1)
})

t.test('reports are forgotten after 90 days, and with their link', async (t) => {
  const daysAgo = (days) => new Date(Date.now() - days * DAY_MS)
  await reported('old')
  await stored.updateMany({}, { $set: { lastAt: daysAgo(91), 'reports.0.at': daysAgo(91) } })
  await reported('lasting')
  await report('lasting', 'recent')
  await stored.updateOne({ count: 2 }, { $set: { 'reports.0.at': daysAgo(91), 'reports.1.at': daysAgo(89) } })
  await reported('erased')
  await ann.delete('/v1/links/erased?purge=true')
  t.strictSame(await codesIn('open'), ['lasting', 'old'])

  await app.abuseReports.tidy()
  const left = await stored.find().toArray()
  t.strictSame(
    left.map(({ reports }) => reports.map(({ text }) => text)),
    [['recent']],
  )
})

t.test('erasing a link takes its reports at once, and any block takes it out of the queue', async (t) => {
  await reported('purged')
  await ann.delete('/v1/links/purged?purge=true')
  t.equal(await stored.countDocuments(), 0)

  await reported('by-hand')
  await link({ code: 'by-host', url: 'https://bad.example/' }, ann)
  await report('by-host')
  await admin.patch('/v1/links/by-hand', { blocked: true })
  await admin.post('/v1/blocklist', { host: 'bad.example' })
  await app.links.bulk.relay()
  t.strictSame([await codesIn('open'), await codesIn('blocked')], [[], ['by-host', 'by-hand']])
})

t.test('the command lists reports as plain text, and decides them', async (t) => {
  const { key } = (await admin.post('/v1/keys', { name: 'cli', scopes: ['read', 'write', 'admin'] })).body
  const env = { WAYPOST_URL: await listen(), WAYPOST_KEY: key }
  const bad = await reported('listed')
  const fine = await reported('harmless')
  await report('listed', '\x1b[2Jone\ntwo')
  t.matchStrict(
    (await runCli(['abuse-reports'], env)).stdout,
    /reports: 2\)\n {2}\S+ {2}spam {3}\[2Jone two\n/,
  )
  await Promise.all([
    runCli(['block-reported', bad.id, '--reason', 'Spam'], env),
    runCli(['dismiss-reports', fine.id], env),
  ])
  t.equal((await ann.get('/v1/links/listed')).body.blockedReason, 'Spam')
  t.strictSame(await codesIn('dismissed'), ['harmless'])
})
