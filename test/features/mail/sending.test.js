import { ObjectId } from 'mongodb'
import t from 'tap'
import { mailboxOf } from '../../../dist/plugins/features/mail/addresses.js'
import { MAX_WAITING } from '../../../dist/plugins/features/mail/queue.js'
import { smtpOptions } from '../../../dist/plugins/features/mail/smtp.js'
import { drained, hurry, startMailpit } from '../../support/mailpit.js'
import { freePort } from '../../support/process.js'
import { eventually, PASSWORD, startService, startWithAdmin } from '../../support/service.js'
import { outcome, startTeam } from '../../support/team.js'

const forgot = (client, email, headers) => client.post('/v1/reset/request', { email }, headers)
const counted = async (admin, name) =>
  Number(
    new RegExp(`waypost_mail_messages_total{outcome="${name}"} (\\d+)`).exec(
      (await admin.get('/-/metrics')).text,
    )[1],
  )

async function everythingIn(db) {
  const collections = await db.collections()
  return JSON.stringify(await Promise.all(collections.map((collection) => collection.find().toArray())))
}

t.test('without SMTP_URL nothing is queued, and whoever asks for an email is told why', async (t) => {
  const { anyone, admin, app, db } = await startWithAdmin(t)
  const email = 'new@example.com'
  t.equal(outcome(await forgot(anyone, 'admin@example.com')), '412 mail-off')
  t.equal(outcome(await admin.post('/v1/invitations', { email, send: true })), '412 mail-off')
  t.equal((await admin.post('/v1/invitations', { email })).body.emailed, false)
  await app.events.emit('user.secured', { userId: admin.user.id, what: 'password' })
  t.equal(await db.collection('mail_queue').countDocuments(), 0)
})

t.test('a password goes only over TLS, unless the server is on loopback', async (t) => {
  for (const [url, wanted] of Object.entries({
    'smtp://a:b@mail.example': [587, false, true, true],
    'smtp://a:b@127.0.0.1.mail.example:25': [25, false, true, true],
    'smtps://a:b@mail.example': [465, true, false, true],
    'smtp://mail.example:25': [25, false, false, true],
    'smtp://a:b@LOCALHOST:25': [25, false, false, false],
    'smtp://a:b@[::1]:25': [25, false, false, false],
  })) {
    const { port, secure, requireTLS, tls } = smtpOptions(url)
    t.strictSame([port, secure, requireTLS, tls.rejectUnauthorized], wanted, url)
  }
  t.strictSame(smtpOptions('smtp://a%40b:c%2F@localhost').auth, { user: 'a@b', pass: 'c/' })
  t.throws(() => smtpOptions('smtp://a:b@localhost?ignoreTLS=true'), /SMTP_URL takes no options/)
  t.throws(() => smtpOptions('smtp://a:100%@localhost'), /SMTP_URL .* percent-encoded/)
  t.equal(mailboxOf('A.nn+x@GoogleMail.com'), 'ann@gmail.com')
})

t.test('an email outlasts a server that is away and the instance that queued it', async (t) => {
  const mailpit = await startMailpit(t)
  const SMTP_URL = `smtp://links:s3cret@127.0.0.1:${await freePort()}`
  const { anyone, app, db, logs, settings } = await startWithAdmin(t, { ...mailpit.env, SMTP_URL })
  t.equal((await forgot(anyone, 'admin@example.com')).status, 204)
  await eventually(() => db.collection('mail_queue').findOne({ failures: 1 }))
  t.matchStrict(logs.join(), 'ECONNREFUSED')
  t.notOk(logs.join().includes('s3cret'))
  await app.close()
  const next = await startService(t, { ...mailpit.env, MONGODB_URL: settings.MONGODB_URL })
  await hurry(next.db)
  const { token } = await mailpit.nth('admin@example.com')
  t.equal((await next.anyone.post('/v1/reset/check', { token })).status, 204)
})

t.test('a forgotten password', async (t) => {
  const mailpit = await startMailpit(t)
  const { anyone, admin, signUp, db, logs, settings } = await startWithAdmin(t, mailpit.env)
  const second = await startService(t, { ...mailpit.env, MONGODB_URL: settings.MONGODB_URL })

  t.test('is answered alike for everyone, and only an enabled account gets a link', async (t) => {
    await signUp('ann')
    await admin.patch(`/v1/users/${(await signUp('off')).user.id}`, { disabled: true })
    const answers = []
    for (const name of ['Ann', 'off', 'nobody']) {
      const { status, text } = await forgot(anyone, `${name}@example.com`, {
        'accept-language': 'sv, de-CH;q=0.8',
      })
      answers.push([status, text])
    }
    t.strictSame(answers, Array(3).fill([204, '']))
    await drained(db)
    const [{ to, token, text, headers }, ...others] = await mailpit.received()
    t.strictSame([to, headers['Content-Language'], others], [['ann@example.com'], ['de'], []])
    t.ok(text.includes(`\nhttps://s.example/-/#/reset?token=${token}\n`))
    t.matchStrict(text, 'innerhalb einer Stunde')
    t.notOk(((await everythingIn(db)) + logs.join()).includes(token), 'the link is neither stored nor logged')
    const { expiresAt } = await db.collection('tickets').findOne()
    t.equal(Math.round((expiresAt - Date.now()) / 600_000), 6)

    const reset = () => anyone.post('/v1/reset', { token, password: `new ${PASSWORD}` })
    t.strictSame([outcome(await reset()), outcome(await reset())], [200, '410 gone'])
  })

  t.test('has a link that ends when the account gets another address', async (t) => {
    const bob = await signUp('bob')
    await forgot(anyone, 'bob@example.com')
    const { token } = await mailpit.nth('bob@example.com')
    t.equal((await anyone.post('/v1/reset/check', { token })).status, 204)
    await admin.patch(`/v1/users/${bob.user.id}`, { email: 'robert@example.com' })
    t.equal((await anyone.post('/v1/reset/check', { token })).status, 410)
  })

  t.test('cannot flood an address, from however many places and instances', async (t) => {
    await signUp('cy')
    for (const round of [1, 2, 3, 4]) {
      const from = `192.0.2.${round}`
      await Promise.all([anyone, second.anyone].map((at) => forgot(at, 'cy@example.com', { from })))
      await drained(db)
    }
    t.equal((await mailpit.received('cy@example.com')).length, 3)
  })

  t.test('can be asked for thirty times an hour from one network', async (t) => {
    const statuses = []
    for (let count = 0; count < 31; count++) {
      const at = count % 2 ? anyone : second.anyone
      statuses.push((await forgot(at, `${count}@example.com`, { from: '192.0.2.99' })).status)
    }
    t.strictSame(statuses, [...Array(30).fill(204), 429])
  })
})

t.test('an invitation', async (t) => {
  const mailpit = await startMailpit(t)
  const { anyone, admin, ann, id, db, app, logs } = await startTeam(t, mailpit.env)
  const queue = db.collection('mail_queue')
  const invite = async (email, more) =>
    (await ann.post('/v1/invitations', { email, workspace: id, ...more })).body
  const hasFailed = () =>
    eventually(() => queue.findOne({ failures: { $gt: 0 }, holder: { $exists: false } }))

  t.test("is emailed with users' text as text, and its two links are one invitation", async (t) => {
    await ann.patch('/v1/me', { userName: '<b>Ann</b>\r\nBcc: x@example.com {site}', language: 'fr' })
    t.equal((await invite('quiet@example.com', { send: false })).emailed, false)
    t.equal((await invite('a,b@example.com')).emailed, false)
    const made = await invite('new@example.com')
    t.equal(made.emailed, true)
    await drained(db)
    const [{ to, subject, text, html, token }, ...others] = await mailpit.received()
    t.strictSame(
      [to, subject, html, others],
      [['new@example.com'], 'Invitation à Waypost (s.example)', '', []],
    )
    t.matchStrict(text.split('\n')[0], /<b>Ann<\/b> Bcc: x@example.com \{site\}.*Marketing/)
    t.notOk(((await everythingIn(db)) + logs.join()).includes(token))
    const joined = await anyone.post('/v1/invitations/accept', { token, userName: 'New', password: PASSWORD })
    t.equal(joined.body.workspace.id, id)
    t.equal(
      outcome(await anyone.post('/v1/invitations/preview', { token: made.token })),
      '410 invitation-spent',
    )
  })

  t.test('reaches one mailbox five times a day', async (t) => {
    const emailed = []
    for (const tag of 'abcdef') emailed.push((await invite(`many+${tag}@example.com`)).emailed)
    t.strictSame(emailed, [true, true, true, true, true, false])
    await drained(db)
  })

  t.test('is tried again after a passing refusal, unless it is revoked by then', async (t) => {
    await mailpit.refuseWith(451)
    await invite('later@example.com')
    const revoked = await invite('revoked@example.com')
    await eventually(
      async () => (await queue.countDocuments({ failures: 1, holder: { $exists: false } })) === 2,
    )
    await ann.delete(`/v1/invitations/${revoked.id}`)
    await mailpit.refuseWith()
    await hurry(db)
    await drained(db)
    const [{ token }] = await mailpit.received('later@example.com')
    t.equal((await anyone.post('/v1/invitations/preview', { token })).status, 200)
    t.strictSame(await mailpit.received('revoked@example.com'), [])
  })

  t.test('is given up on a final refusal, and when its time is over', async (t) => {
    await mailpit.refuseWith(550)
    await invite('unknown@example.com')
    await drained(db)
    await mailpit.refuseWith(451)
    await invite('never@example.com')
    await hasFailed()
    await queue.updateMany({}, { $set: { givenUpAt: new Date(), dueAt: new Date(0) } })
    await drained(db)
    t.strictSame([await counted(admin, 'refused'), await counted(admin, 'abandoned')], [1, 1])
    t.notOk(logs.join().includes('unknown@example.com'))
  })

  t.test("is forgotten with a deleted user's other emails and choices", async (t) => {
    const user = new ObjectId(ann.user.id)
    await ann.patch('/v1/me/mail', { keys: false })
    await invite('ann@example.com')
    await app.events.emit('user.secured', { userId: ann.user.id, what: 'password' })
    t.hasStrict(await app.mail.dataOf(user), {
      choices: { keys: false },
      waiting: [{ kind: 'security', address: 'ann@example.com' }],
    })
    await app.mail.forget(user, ['Ann@example.com'])
    t.strictSame([await queue.countDocuments(), await db.collection('mail_choices').countDocuments()], [0, 0])
  })

  t.test('is not emailed while the queue is full of its kind, which keeps out no other', async (t) => {
    await mailpit.refuseWith()
    const dueAt = new Date(Date.now() + 3_600_000)
    await queue.insertMany(Array.from({ length: MAX_WAITING }, () => ({ kind: 'invitation', dueAt })))
    t.equal((await invite('full@example.com')).emailed, false)
    t.equal(await counted(admin, 'dropped'), 1)
    await forgot(anyone, 'admin@example.com')
    t.ok((await mailpit.nth('admin@example.com')).token)
  })
})
