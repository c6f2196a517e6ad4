import { setTimeout as sleep } from 'node:timers/promises'
import { createSigner } from 'fast-jwt'
import t from 'tap'
import endSignInsOfDisabledUsers from '../../../dist/plugins/features/operations/migrations/format-3/20-disabled-users.js'
import { freshDatabase } from '../../support/mongod.js'
import { startProcess } from '../../support/process.js'
import { eventually, PASSWORD, startService, startWithAdmin, withKey } from '../../support/service.js'

const secret = 'o'.repeat(64)
const JWT_PROVIDERS = JSON.stringify([{ name: 'company', issuer: 'company', audience: 'links', secret }])
const now = () => Math.floor(Date.now() / 1000)
function outside(claims, options) {
  const all = { iss: 'company', aud: 'links', sub: 'ann', exp: now() + 600, ...claims }
  return { authorization: `Bearer ${createSigner({ key: secret, ...options })(all)}` }
}

t.test('only a credential that may write exports password hashes', async (t) => {
  const { anyone, admin, link } = await startWithAdmin(t)
  await link({ password: 'sesame' })
  const exported = async (scopes) =>
    JSON.parse((await (await withKey(anyone, admin, scopes)).get('/v1/export?format=ndjson')).text)
  t.hasStrict(await exported(['read', 'admin']), { hasPassword: true, passwordHash: null })
  t.matchStrict(await exported(['read', 'write']), { passwordHash: /^\$argon2id/ })
})

t.test('a key cannot take over or end its account, by either route', async (t) => {
  const { anyone, admin, signUp } = await startWithAdmin(t)
  await admin.patch(`/v1/users/${(await signUp('second')).user.id}`, { role: 'admin' })
  const key = await withKey(anyone, admin, ['read', 'write', 'admin'])
  for (const path of ['/v1/me', `/v1/users/${admin.user.id}`]) {
    t.matchStrict(await key.patch(path, { email: 'thief@example.com' }), { status: 403, text: 'sign in' })
    t.equal((await key.delete(path)).status, 403)
    t.equal((await key.patch(path, { userName: 'Renamed', email: 'admin@example.com' })).status, 200)
  }
  t.equal((await key.patch(`/v1/users/${admin.user.id}`, { password: 'a new password' })).status, 403)
  t.equal((await admin.patch('/v1/me', { email: 'new@example.com', currentPassword: PASSWORD })).status, 200)
})

t.test('disabling a user ends their sign-ins for good', async (t) => {
  const { anyone, admin, signUp, db } = await startWithAdmin(t, { JWT_PROVIDERS })
  const bo = await signUp('bo')
  const cy = await signUp('cy')
  await bo.patch('/v1/me', { password: PASSWORD, currentPassword: PASSWORD })
  const old = [bo.headers, cy.headers, outside(), outside({ sub: 'timeless' }, { noTimestamp: true })]
  for (const headers of old) {
    const { id } = (await anyone.get('/v1/me', headers)).body
    // As format 1 left a disabled account.
    if (headers === cy.headers) {
      await db.collection('users').updateOne({ userName: 'cy' }, { $set: { disabled: true } })
      await endSignInsOfDisabledUsers(db)
    } else await admin.patch(`/v1/users/${id}`, { disabled: true })
    await admin.patch(`/v1/users/${id}`, { disabled: false })
    t.equal((await anyone.get('/v1/me', headers)).status, 401)
  }
  // Tokens are dated in whole seconds.
  const disabledAt = now()
  await eventually(() => now() > disabledAt)
  const { text: token } = await anyone.post('/login', { email: 'bo@example.com', password: PASSWORD })
  for (const headers of [
    { authorization: `Bearer ${token}` },
    outside(),
    outside({ sub: 'timeless' }, { noTimestamp: true }),
  ])
    t.equal((await anyone.get('/v1/me', headers)).status, 200, 'a new sign-in works')
})

t.test('a database that has had an admin is never in its first run again', async (t) => {
  const { anyone, admin, signUp, db } = await startWithAdmin(t, { JWT_PROVIDERS })
  await admin.patch(`/v1/users/${(await anyone.get('/v1/me', outside())).body.id}`, { role: 'admin' })
  t.equal((await admin.delete('/v1/me')).status, 204)
  t.equal((await anyone.get('/v1/setup')).body.firstRun, false)
  await db.collection('users').deleteMany()
  t.equal((await signUp('next')).user.role, 'user')
})

t.test('a published service that anyone could become the admin of says so', async (t) => {
  const env = {
    MONGODB_URL: (await freshDatabase(t)).url,
    PUBLIC_URL: 'https://s.example',
    ALLOW_SIGNUP: 'true',
  }
  const printed = async (more) => (await (await startProcess(t, { ...env, ...more })).stop()).stderr
  t.matchStrict(await printed({ LOG_LEVEL: 'silent' }), /WARNING: .*first becomes the admin/)
  t.equal(await printed({ ADMIN_EMAIL: 'a@example.com', ADMIN_PASSWORD: PASSWORD }), '')
})

t.test('a port in X-Forwarded-For is not part of the address', async (t) => {
  const { anyone, link } = await startWithAdmin(t, { TRUST_PROXY: '127.0.0.1,10.0.0.0/8' })
  const rules = [
    { when: { ip: ['2001:db8::/32'] }, url: 'https://example.com/six' },
    { when: { country: ['US'] }, url: 'https://example.com/us' },
  ]
  await link({ code: 'a', rules })
  const from = (chain) => ({ 'x-forwarded-for': chain })
  t.equal((await anyone.get('/a', from('[2001:db8::1]:443'))).location, 'https://example.com/six')
  t.equal((await anyone.get('/a', from('8.8.8.8:51008, 10.0.0.2:40000'))).location, 'https://example.com/us')
  const statuses = []
  for (let port = 1; port <= 11; port++)
    statuses.push(
      (
        await anyone.post(
          '/login',
          { email: 'admin@example.com', password: 'guess' },
          from(`198.51.100.7:${port}`),
        )
      ).status,
    )
  t.strictSame(statuses, [...Array(10).fill(401), 429])
})

t.test('an outside token may come from a clock that is a little ahead, and must be for access', async (t) => {
  const { anyone } = await startService(t, { JWT_PROVIDERS })
  for (const [claims, typ, status] of [
    [{ nbf: now() + 10 }, 'JWT', 200],
    [{ nbf: now() + 120 }, 'JWT', 401],
    [{ exp: now() - 2 }, 'JWT', 401],
    [{}, 'at+jwt', 200],
    [{}, 'application/AT+JWT', 200],
    [{}, 'logout+jwt', 401],
    [{}, 'secevent+jwt', 401],
    [{}, 'dpop+jwt', 401],
    [{ events: { 'http://schemas.openid.net/event/backchannel-logout': {} } }, 'JWT', 401],
    [{ typ: 'Refresh' }, 'JWT', 401],
  ])
    t.equal(
      (await anyone.get('/v1/me', outside(claims, { header: { typ } }))).status,
      status,
      `${typ} ${JSON.stringify(claims)}`,
    )
})

t.test('a client that guesses passwords holds up nobody else', async (t) => {
  const { anyone, link } = await startWithAdmin(t)
  await link({ code: 'a', password: 'sesame' })
  const basic = (password, from) => anyone.get('/a', { authorization: `Basic ${btoa(`:${password}`)}`, from })
  const signIn = (email, from) => anyone.post('/login', { email, password: PASSWORD }, { from })
  const many = (count, send) => Promise.all(Array.from({ length: count }, (_, index) => send(index)))
  let flooding = true
  let answered = 0
  const flood = many(150, async (index) => {
    // The pause sets the rate of guesses.
    for (; flooding; await sleep(20)) {
      await (index % 5 ? basic('guess', '198.51.100.7') : signIn(`${Math.random()}@a`, '198.51.100.8'))
      answered++
    }
  })
  await eventually(() => answered >= 10)
  const real = await many(3, () => signIn('admin@example.com', '198.51.100.7'))
  const right = await many(25, () => basic('sesame', '198.51.100.9'))
  flooding = false
  await flood
  t.strictSame([...new Set([...real, ...right].map(({ status }) => status))], [200, 302])
})
