import { ObjectId } from 'mongodb'
import t from 'tap'
import { WEEK_MS } from '../../../dist/plugins/platform/durations.js'
import { lastWeekEnd } from '../../../dist/plugins/features/mail/choices.js'
import { mend } from '../../../dist/plugins/features/operations/backup/mending/index.js'
import { drained, hurry, startMailpit } from '../../support/mailpit.js'
import { LOOPBACK, startReceiver, startServer } from '../../support/receiver.js'
import { AGENTS, eventually, startService } from '../../support/service.js'
import { startTeam } from '../../support/team.js'

const mailpit = await startMailpit(t)
const env = { ...mailpit.env, ...LOOPBACK, CHECK_DESTINATIONS: '1d' }
const { app, db, admin, ann, id, join, member, shared, link, signUp, settings } = await startTeam(t, env)
await startService(t, { ...env, MONGODB_URL: settings.MONGODB_URL })

let seen = 0
/** What has come since the last look, by the reader's name. Nobody may have got two. */
async function news() {
  await drained(db)
  const fresh = (await mailpit.received()).slice(seen)
  seen += fresh.length
  const byReader = Object.fromEntries(fresh.map((email) => [email.to[0].split('@')[0], email]))
  if (Object.keys(byReader).length < fresh.length) throw new Error(`Too many: ${JSON.stringify(fresh)}`)
  return byReader
}
const readersOf = (emails) => Object.keys(emails).sort()
const stored = (filter) => db.collection('links').find(filter).toArray()

t.test('a broken link is told to its maker and its owners, as far as they are still there', async (t) => {
  const site = await startServer(t, () => 404)
  const maker = await join('maker', 'editor')
  const leaver = await join('leaver', 'editor')
  const quiet = await join('quiet', 'owner')
  const off = await join('off', 'owner')
  await join('viewer', 'viewer')
  await quiet.patch('/v1/me/mail', { brokenLinks: false, webhooks: false })
  await admin.patch(`/v1/users/${off.user.id}`, { disabled: true })
  await shared({ code: 'dead', url: site.url }, maker)
  await shared({ code: 'left', url: site.url }, leaver)
  await ann.delete(member(leaver))
  async function breakIt(code) {
    const health = { state: 'unknown', status: 404, failures: 2, checkedAt: new Date() }
    await db.collection('links').updateOne({ code }, { $set: { health } })
    await eventually(async () => (await ann.post(`/v1/links/${code}/check`)).body.health?.state === 'broken')
    return news()
  }
  const emails = await breakIt('dead')
  t.strictSame(readersOf(emails), ['ann', 'maker'])
  t.matchStrict(emails.ann.text, `\n/dead\nhttps://s.example/-/#/link?w=${id}&code=dead\n`)
  t.strictSame(readersOf(await breakIt('left')), ['ann'])
})

t.test('many breakages are gathered, and what is mended or deleted meanwhile is left out', async (t) => {
  const links = Array.from({ length: 60 }, (_, index) => ({
    code: `many${index}`,
    url: 'http://127.0.0.1:1/',
    maxVisits: 1,
  }))
  await ann.post('/v1/batch', { links })
  await db
    .collection('links')
    .updateMany(
      { code: /^many/ },
      { $set: { health: { state: 'broken', status: 404, checkedAt: new Date() } } },
    )
  for (const broken of await stored({ code: /^many/ })) await app.events.emit('links.broken', [broken])
  // Ann has had her two for now.
  await eventually(() =>
    db.collection('mail_queue').findOne({ dueAt: { $gt: new Date(Date.now() + 3_600_000) } }),
  )
  await ann.patch('/v1/links/many0', { url: 'http://127.0.0.1:1/mended' })
  await ann.delete('/v1/links/many1')
  await hurry(db)
  const { text } = (await news()).ann
  t.equal(text.match(/^\/many\d+$/gm).length, 48)
  t.notMatchStrict(text, /^\/many[01]$/m)
  t.matchStrict(text, 'There may be more.')
})

t.test('a webhook that is switched off or paused is told to the owners, without its path', async (t) => {
  const receiver = await startReceiver(t, ann, ['link.created'], `?workspace=${id}`)
  receiver.answer = () => 410
  await ann.post(`${receiver.path}/test`)
  await eventually(async () => (await mailpit.received()).length > seen)
  const emails = await news()
  t.strictSame(readersOf(emails), ['ann'])
  t.matchStrict(emails.ann.text, `The webhook to ${new URL(receiver.url).host} was switched off`)
  t.notMatchStrict(emails.ann.text, '/hook')

  const former = await join('former', 'owner')
  await startReceiver(t, former, ['link.deleted'], `?workspace=${id}`)
  await ann.delete(member(former))
  const paused = await news()
  t.strictSame(readersOf(paused), ['ann'])
  t.matchStrict(paused.ann.text, 'is paused until an owner confirms it')
})

t.test('a report goes to admins, and gives a mail scanner no link to follow', async (t) => {
  const { shortUrl } = await link({ code: 'phish', maxVisits: 1 }, ann)
  const [{ _id }] = await stored({ code: 'phish' })
  await app.events.emit('abuse.reported', { linkId: String(_id), shortUrl })
  const emails = await news()
  t.strictSame(readersOf(emails), ['admin'])
  t.matchStrict(emails.admin.text, '\n/phish\n')
  t.notMatchStrict(emails.admin.text, 's.example/phish')
})

t.test(
  "a key that will stop is told in the language of its user's browser, unless it is revoked",
  async (t) => {
    const user = await signUp('keyed')
    await user.get('/v1/me', { 'accept-language': 'es-MX, en;q=0.5' })
    await eventually(async () => (await app.mail.dataOf(new ObjectId(user.user.id))).browserLanguage)
    const make = async (name) => (await user.post('/v1/keys', { name, scopes: ['read'] })).body
    const revoked = await make('revoked')
    await user.delete(`/v1/keys/${revoked.id}`)
    for (const { id: keyId, name } of [revoked, await make('deploy')])
      await app.events.emit('key.stopping', {
        keyId,
        name,
        stopsAt: new Date('2099-03-01T09:30Z'),
        cause: 'expiry',
        userIds: [user.user.id, ann.user.id],
      })
    const emails = await news()
    t.strictSame(readersOf(emails), ['keyed'])
    t.matchStrict(emails.keyed.text, /La clave «deploy» caduca el 1 de marzo de 2099\D+9:30 UTC/)
    t.notMatchStrict(emails.keyed.text, 'revoked')
  },
)

t.test('a changed email is told at the former address', async (t) => {
  const { user } = await signUp('moved')
  await db
    .collection('users')
    .updateOne({ login: user.email }, { $set: { login: 'elsewhere@example.com', language: 'zh' } })
  await app.events.emit('user.secured', { userId: user.id, what: 'email', formerEmail: user.email })
  const emails = await news()
  t.strictSame(readersOf(emails), ['moved'])
  t.equal(emails.moved.subject, '你的登录信息已更改 (s.example)')
})

t.test('a summary comes once a week to those who ask, with what they may see by then', async (t) => {
  t.equal(lastWeekEnd(Date.parse('2025-03-02T23:59Z')).toISOString(), '2025-02-24T00:00:00.000Z')
  const reader = await join('reader', 'viewer')
  const gone = await join('gone', 'viewer')
  await shared({ code: 'popular', maxVisits: 99 })
  const visitAt = (ms) => ({
    at: new Date(Number(lastWeekEnd()) + ms).toISOString(),
    userAgent: AGENTS.chrome,
  })
  const visits = [-WEEK_MS - 1000, -WEEK_MS, -2000, -1000, 0].map(visitAt)
  await ann.post(`/v1/links/popular/visits?workspace=${id}`, { offset: 0, visits })
  for (const person of [reader, gone])
    t.strictSame((await person.patch('/v1/me/mail', { weeklySummary: true })).body, {
      brokenLinks: true,
      webhooks: true,
      keys: true,
      abuseReports: true,
      weeklySummary: true,
    })
  await ann.delete(member(gone))

  async function runJob() {
    const tasks = db.collection('tasks')
    const idle = { _id: 'post-summaries', holder: { $exists: false } }
    await eventually(async () => (await tasks.updateOne(idle, { $set: { dueAt: new Date(0) } })).matchedCount)
    app.jobs.hurry()
    await eventually(() => tasks.findOne({ ...idle, dueAt: { $gt: new Date() } }))
    return news()
  }
  t.strictSame(await runJob(), {}, 'not for a week that was over before they asked')
  await db
    .collection('mail_choices')
    .updateMany({}, { $set: { summarisedUpTo: new Date(lastWeekEnd() - WEEK_MS) } })
  const emails = await runJob()
  t.strictSame(readersOf(emails), ['gone', 'reader'])
  t.matchStrict(emails.reader.text, '\nMarketing\nVisits: 3. The week before: 1.\n  3  /popular\n')
  t.notMatchStrict(emails.gone.text, /Marketing|popular/)
  t.strictSame(await runJob(), {})
})

t.test('a restore leaves out the choices of an account that the backup lacks', async (t) => {
  const choices = db.collection('mail_choices')
  const count = await choices.countDocuments()
  await choices.insertOne({ weeklySummary: true })
  t.ok((await mend(db, [])).includes('Choices of email left out, as the backup lacks their account: 1'))
  t.equal(await choices.countDocuments(), count)
})
