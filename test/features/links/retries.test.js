import { existsSync, readdirSync, readlinkSync } from 'node:fs'
import { request } from 'node:http'
import t from 'tap'
import { eventually, PASSWORD, startService, startWithAdmin, withKey } from '../../support/service.js'
import { outcome } from '../../support/team.js'

const { app, admin, anyone, db, listen, signUp, settings } = await startWithAdmin(t)
const second = (await startService(t, settings)).anyone.with(admin.headers)
const retries = db.collection('retries')
const url = 'https://example.com/'
const keyed = (key, by = admin) => by.with({ 'idempotency-key': key })
const count = (title) => db.collection('links').countDocuments({ title })

t.test('a request that is sent again, even at once to two instances, gets the first answer', async (t) => {
  const fields = { url, title: 'once', password: 'sesame' }
  const send = (by, key = 'one') => keyed(key, by).post('/v1/links', fields)
  const replies = await Promise.all([admin, second, admin, second].map((by) => send(by)))
  const [first] = replies
  t.equal(
    new Set(replies.map(({ status, text, location, headers }) => status + text + location + headers.etag))
      .size,
    1,
  )
  t.strictSame([first.status, await count('once')], [201, 1])
  t.equal(replies.filter(({ headers }) => headers['idempotent-replayed']).length, 3)

  t.equal(outcome(await keyed('one').post('/v1/links', { url })), '422 idempotency-key-reused')
  t.equal(outcome(await keyed('one').post('/v1/workspaces', { name: 'w' })), '422 idempotency-key-reused')
  await admin.delete(`/v1/links/${first.body.code}?purge=true`)
  t.strictSame([(await send(admin, '"one"')).text, await count('once')], [first.text, 0])
  for (const another of [await signUp('bo'), await withKey(anyone, admin)])
    t.not((await send(another)).body.code, first.body.code, "a key is one caller's")
})

t.test(
  'everything else that creates is made once too, and its secret is not stored in the clear',
  async (t) => {
    const { id } = (await admin.post('/v1/workspaces', { name: 'team' })).body
    const requests = [
      ['keys', '/v1/keys', { name: 'ci' }, 'key'],
      ['users', '/v1/users', { email: 'cy@example.com', userName: 'cy', password: PASSWORD }],
      ['workspaces', '/v1/workspaces', { name: 'twice' }],
      ['invitations', '/v1/invitations', { email: 'di@example.com', workspace: id }, 'token'],
      ['reports', '/v1/reports', { name: 'numbers' }, 'url'],
      ['webhooks', '/v1/webhooks', { url, events: ['visits'], disabled: true }, 'secret'],
      ['links', '/graphql', { query: `mutation { createLink(input: { url: "${url}" }) { code } }` }],
      ['links', '/rest/v3/short-urls', { longUrl: url }],
    ]
    const secrets = [PASSWORD]
    for (const [collection, path, body, secret] of requests) {
      const before = await db.collection(collection).countDocuments()
      const first = await keyed(`for ${path}`).post(path, body)
      const again = await keyed(`for ${path}`, second).post(path, body)
      t.strictSame(
        [again.status, again.text, await db.collection(collection).countDocuments()],
        [first.status, first.text, before + 1],
        path,
      )
      secrets.push(`for ${path}`, ...(secret ? [first.body[secret]] : []))
    }
    const stored = Buffer.concat(await retries.find({}, { raw: true }).toArray())
    t.strictSame(
      secrets.filter((secret) => stored.includes(secret)),
      [],
    )
  },
)

t.test('a refusal is repeated, and one for the form of the request does not use the key up', async (t) => {
  await admin.post('/v1/links', { url, code: 'taken' })
  t.equal(outcome(await keyed('no').post('/v1/links', { ulr: url })), '400 missing-parameter')
  t.equal(outcome(await keyed('no').post('/v1/links', { url, code: 'taken' })), '409 code-taken')
  await admin.delete('/v1/links/taken?purge=true')
  t.equal(outcome(await keyed('no').post('/v1/links', { url, code: 'taken' })), '409 code-taken')
  t.equal(outcome(await keyed('""').post('/v1/links', { url })), '400 invalid-parameter')
})

t.test('a batch that is too long to send whole is repeated as it was', async (t) => {
  const links = Array.from({ length: 600 }, () => ({ url, title: 'long' }))
  const first = await keyed('long').post('/v1/batch', { links })
  t.ok(first.text.length > 2 ** 18)
  t.strictSame(
    [(await keyed('long').post('/v1/batch', { links })).text === first.text, await count('long')],
    [true, 600],
  )
})

t.test('a request that failed after its links were stored is taken up where it was', async (t) => {
  let fails = true
  app.events.on('links.published', () => fails && Promise.reject(new Error('Cut short')))
  const send = () =>
    keyed('cut').post('/v1/batch', {
      links: [
        { url, title: 'cut' },
        { url, title: 'cut', code: 'a/b' },
      ],
    })
  t.equal((await send()).status, 500)
  fails = false
  const { items } = (await send()).body
  t.strictSame([items.map(({ title }) => title), await count('cut')], [['cut', 'cut'], 2])
})

t.test('anything else that was cut short is not done again', async (t) => {
  const send = () => keyed('lost').post('/v1/workspaces', { name: 'lost' })
  await retries.deleteMany()
  await send()
  await retries.updateOne({}, { $unset: { answer: 1 }, $set: { until: new Date(0) } })
  t.equal(outcome(await send()), '409 idempotency-outcome-unknown')
  t.equal(await eventually(() => db.collection('workspaces').countDocuments({ name: 'lost' })), 1)
})

t.test('an external id that is known names its link, unless the key may not read', async (t) => {
  const { code, shortUrl } = (await admin.post('/v1/links', { url, externalId: 'order' })).body
  const refusalFor = async (by) =>
    (await by.post('/v1/batch', { links: [{ url, externalId: 'order' }] })).body.items[0]
  t.strictSame((await refusalFor(admin)).errors[0].params, { code, domain: '', shortUrl })
  const blind = await refusalFor(await withKey(anyone, admin, ['create']))
  t.strictSame([blind.code, JSON.stringify(blind).includes(code)], ['external-id-taken', false])
})

t.test('an attempt that stalls past its lease and its repeat make one link between them', async (t) => {
  for (const fields of [{ title: 'stalled' }, { title: 'stalled with a code', code: 'stalled' }]) {
    const send = (by) => keyed(fields.title, by).post('/v1/links', { url, ...fields })
    let wake
    let stalls = true
    app.events.on('links.creating', () => stalls && new Promise((resolve) => (wake = resolve)))
    const first = send(admin)
    await eventually(() => wake)
    stalls = false
    // A stalled process renews none of its leases.
    let repeat
    const repeating = send(second).then((reply) => (repeat = reply))
    await eventually(async () => {
      await retries.updateMany({}, { $set: { until: new Date(0) } })
      await Promise.all(['code_locks', 'locks'].map((name) => db.collection(name).deleteMany()))
      return repeat
    })
    wake()
    await Promise.all([first, repeating])
    t.strictSame([repeat.status, await count(fields.title)], [201, 1], fields.title)
    t.equal((await send(admin)).text, repeat.text)
  }
})

t.test('an import is done once, as a report or in lines', async (t) => {
  for (const accept of ['application/json', 'application/x-ndjson']) {
    const headers = { accept, 'content-type': 'text/csv' }
    const file = `url,title\n${Array.from({ length: 50 }, (_, row) => `${url}${row},${accept}`).join('\n')}`
    const send = (by, body = file, query = '') => keyed(accept, by).post(`/v1/import${query}`, body, headers)
    t.equal((await send(admin, file, '?dryRun=true')).status, 200, 'a dry run leaves the key unused')
    const [one, other] = await Promise.all([send(admin), send(second)])
    t.strictSame(
      [one.status, one.text, one.headers['content-type'], await count(accept)],
      [200, other.text, other.headers['content-type'], 50],
    )
    t.ok(one.text.includes('"created":50'))
    t.equal((await send(admin, file.replace('0', '9'))).status, 422)
  }
})

t.test('an import in lines that failed is taken up again, and its error is not repeated', async (t) => {
  let fails = true
  app.events.on('links.creating', () => fails && Promise.reject(new Error('Cut short')))
  const headers = { accept: 'application/x-ndjson', 'content-type': 'text/csv' }
  const send = () => keyed('failed').post('/v1/import', `url,title\n${url},failed`, headers)
  t.ok((await send()).text.includes('"statusCode":500'))
  fails = false
  await retries.updateMany({}, { $set: { until: new Date(0) } })
  t.strictSame([(await send()).text.includes('"created":1'), await count('failed')], [true, 1])
})

/** Sends a request and hangs up while its first links are being made. */
async function hangUp(path, body, headers) {
  let wake
  let stalls = true
  app.events.on('links.creating', () => stalls && new Promise((resolve) => (wake = resolve)))
  const address = await listen()
  const closed = new Promise((resolve) =>
    app.server.once('request', (_, reply) => reply.once('close', resolve)),
  )
  const sending = request(address + path, { method: 'POST', headers: { ...admin.headers, ...headers } })
  sending.on('error', () => undefined).on('response', (reply) => reply.on('error', () => undefined))
  sending.end(body)
  await eventually(() => wake)
  sending.destroy()
  await closed
  stalls = false
  wake()
}

const rows = (title, length) =>
  `url,title\n${Array.from({ length }, (_, row) => `${url}${row},${title}`).join('\n')}`

t.test('an import whose client hangs up can be taken up again, and lets go of its file', async (t) => {
  const openUploads = () =>
    readdirSync('/proc/self/fd').filter((fd) => {
      const path = `/proc/self/fd/${fd}`
      return (
        existsSync(path) &&
        readlinkSync(path).startsWith(settings.DATA_DIR) &&
        readlinkSync(path).endsWith('(deleted)')
      )
    }).length
  const headers = { accept: 'application/x-ndjson', 'content-type': 'text/csv' }
  const file = rows('hung up', 3001)
  await hangUp('/v1/import', file, { ...headers, 'idempotency-key': 'hung up' })
  const repeat = await eventually(async () => {
    const reply = await keyed('hung up', second).post('/v1/import', file, headers)
    return reply.status !== 409 && reply
  }, 30_000)
  t.strictSame([repeat.status, await count('hung up')], [200, 3001])

  await hangUp('/v1/import', rows('no key', 1), headers)
  if (process.platform === 'linux') t.ok(await eventually(() => openUploads() === 0))
})

t.test(
  'a request whose client hangs up is answered when it is sent again, and its lease runs out',
  async (t) => {
    await retries.deleteMany()
    const body = { url, title: 'gone' }
    const headers = { 'content-type': 'application/json', 'idempotency-key': 'gone' }
    await hangUp('/v1/links', JSON.stringify(body), headers)
    t.strictSame([(await keyed('gone').post('/v1/links', body)).status, await count('gone')], [201, 1])
    t.ok(await eventually(() => retries.findOne({ until: { $lt: new Date() } }), 15_000))
  },
)

t.test('an import that stalls past its lease stores no more once its repeat has taken over', async (t) => {
  const send = (by) =>
    keyed('stalled import', by).post('/v1/import', rows('stalled import', 2), { 'content-type': 'text/csv' })
  const { import: importFile } = app.transfer
  let wake
  app.transfer.import = async function* (...args) {
    app.transfer.import = importFile
    await new Promise((resolve) => (wake = resolve))
    yield* importFile(...args)
  }
  await retries.deleteMany()
  const first = send(admin)
  await eventually(() => wake)
  await retries.updateOne({}, { $set: { holder: 'another' } })
  wake()
  t.strictSame([outcome(await first), await count('stalled import')], ['409 idempotency-key-in-use', 0])
})

t.test("signing up again gives the first answer, and a stranger's refusal is not kept", async (t) => {
  const send = (key) =>
    keyed(key, anyone).post('/create', { email: 'ed@example.com', userName: 'ed', password: PASSWORD })
  t.equal(outcome(await send('easy to guess')), '400 invalid-parameter')
  const first = await send('a value that is long')
  const again = await send('a value that is long')
  t.strictSame([first.status, again.text], [201, first.text])
  t.ok(again.headers['set-cookie'].includes(first.text))
  await retries.deleteMany()
  t.strictSame([(await send('another that is long')).status, await retries.countDocuments()], [409, 0])
})
