import { createHmac } from 'node:crypto'
import t from 'tap'
import { eventually, PASSWORD, SECRET, startService, startWithAdmin, withKey } from '../../support/service.js'

const FORM = { 'content-type': 'application/x-www-form-urlencoded' }
const bearer = (token) => ({ authorization: `Bearer ${token}` })
const account = (name) => ({ email: `${name}@example.com`, userName: name, password: PASSWORD })

function token(claims, { alg = 'HS512', key = SECRET } = {}) {
  const signed = [{ alg, typ: 'JWT' }, claims]
    .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
    .join('.')
  return `${signed}.${
    alg === 'none'
      ? ''
      : createHmac(`sha${alg.slice(2)}`, key)
          .update(signed)
          .digest('base64url')
  }`
}

t.test('signing up, in and out', async (t) => {
  const { anyone, db, logs } = await startService(t, { JWT_SECRET: '' })
  t.strictSame((await anyone.get('/v1/setup')).body, {
    firstRun: true,
    mail: false,
    keyMaxDays: null,
    personalWorkspaces: true,
    workspaceCreation: true,
    workspaceDomains: false,
    signUp: true,
    signedIn: false,
    baseUrl: 'http://localhost:3000',
    languages: ['en', 'de', 'es', 'fr', 'pt', 'zh'],
    trashDays: 30,
    checks: false,
    passwords: true,
    providers: [],
  })
  const created = await anyone.post(
    '/create',
    `email=+Ada@Example.com+&userName=Ada&password=${PASSWORD}`,
    FORM,
  )
  t.matchStrict(created, {
    status: 201,
    text: /^[\w-]+\.[\w-]+\.[\w-]+$/,
    headers: { 'set-cookie': /HttpOnly.*SameSite/ },
  })
  t.matchStrict((await anyone.get('/v1/me', bearer(created.text))).body, {
    email: 'ada@example.com',
    userName: 'Ada',
    role: 'admin',
  })
  t.matchStrict((await db.collection('users').findOne()).passwordHash, /^\$argon2id\$/)
  t.matchStrict(await anyone.post('/create', account('ADA')), { status: 409, body: { code: 'email-taken' } })
  t.matchStrict(await anyone.post('/create', { ...account('b'), password: 'short' }), {
    status: 400,
    body: { errors: [{ field: 'password' }] },
  })

  const wrong = await anyone.post('/login', { email: 'ada@example.com', password: 'wrong password' })
  t.matchStrict(wrong, { status: 401, headers: { 'www-authenticate': 'Bearer realm="waypost"' } })
  t.strictSame(
    (await anyone.post('/login', { email: 'nobody@example.com', password: 'decoy' })).body,
    wrong.body,
  )
  t.matchStrict(await anyone.post('/login', { email: { $ne: '' }, password: PASSWORD }), {
    status: 400,
    body: { code: 'invalid-parameter' },
  })

  const session = await anyone.post(
    '/login',
    { email: 'ADA@example.com', password: PASSWORD },
    { accept: 'application/json' },
  )
  t.strictSame(Object.keys(session.body), ['token', 'expiresAt', 'user'])
  t.equal((await anyone.post('/logout', undefined, bearer(session.body.token))).status, 204)
  t.equal((await anyone.get('/v1/me', bearer(session.body.token))).status, 401)
  t.equal((await anyone.get('/v1/me', bearer(created.text))).status, 200, 'other sessions go on')
  t.notMatch(logs.join(), new RegExp(`${PASSWORD}|${created.text}`))
})

t.test('racing sign-ups make one admin and no duplicate email', async (t) => {
  const { anyone, db } = await startService(t)
  const replies = await Promise.all(
    ['a', 'b', 'c', 'a', 'b', 'c'].map((name) => anyone.post('/create', account(name))),
  )
  t.strictSame(replies.map(({ status }) => status).sort(), [201, 201, 201, 409, 409, 409])
  t.equal(await db.collection('users').countDocuments({ role: 'admin' }), 1)
})

t.test('only a sound token of a living user is accepted', async (t) => {
  const { anyone, admin, signUp } = await startWithAdmin(t)
  const claims = {
    userId: admin.user.id,
    sub: admin.user.id,
    iss: 'waypost',
    aud: 'waypost',
    exp: Math.floor(Date.now() / 1000) + 60,
  }
  t.equal((await anyone.get('/v1/me', bearer(token(claims)))).status, 200)
  const deleted = await signUp('deleted')
  const disabled = await signUp('disabled')
  await deleted.delete('/v1/me')
  await admin.patch(`/v1/users/${disabled.user.id}`, { disabled: true })
  for (const [why, bad] of Object.entries({
    expired: token({ ...claims, exp: 1000 }),
    unsigned: token(claims, { alg: 'none' }),
    'another key': token(claims, { key: 'x'.repeat(64) }),
    'another algorithm': token(claims, { alg: 'HS256' }),
    'no audience': token({ ...claims, aud: undefined }),
    'another audience': token({ ...claims, aud: 'other' }),
    'another issuer': token({ ...claims, iss: 'other' }),
    'no expiry': token({ ...claims, exp: undefined }),
    'an object as user': token({ ...claims, userId: { $ne: '' } }),
    deleted: deleted.token,
    disabled: disabled.token,
    nonsense: 'a b',
    'an unknown key': 'wp_123',
  })) {
    t.equal((await anyone.get('/v1/me', bearer(bad))).status, 401, why)
    t.equal(
      (await anyone.post('/v1/url', { url: 'a.example' }, bearer(bad))).status,
      401,
      'and is not taken for anonymous',
    )
  }
})

t.test('the service is open to local requests only', async (t) => {
  const { anyone } = await startService(t)
  for (const headers of [
    { from: '192.0.2.1' },
    { host: 's.example' },
    { 'x-forwarded-for': '192.0.2.1' },
    { origin: 'https://other.example' },
  ]) {
    t.equal((await anyone.post('/create', account('a'), headers)).status, 403, Object.keys(headers)[0])
    t.equal((await anyone.post('/v1/url', { url: 'a.example' }, headers)).status, 401)
  }
  const published = await startService(t, {
    PUBLIC_URL: 'https://s.example',
    ADMIN_EMAIL: 'root@example.com',
    ADMIN_PASSWORD: PASSWORD,
  })
  t.equal((await published.anyone.post('/create', account('a'))).status, 403)
  const login = await published.anyone.post(
    '/login',
    { email: 'root@example.com', password: PASSWORD },
    { accept: 'application/json' },
  )
  t.matchStrict(login, { body: { user: { role: 'admin' } }, headers: { 'set-cookie': /Secure/ } })
})

t.test("the cookie's writes must be same-origin", async (t) => {
  const { anyone, admin } = await startWithAdmin(t)
  const browser = anyone.with({ cookie: `waypost_session=${admin.token}`, host: 'localhost:3000' })
  t.equal(
    (await browser.post('/v1/links', { url: 'a.example' }, { origin: 'http://localhost:3000' })).status,
    201,
  )
  t.equal(
    (await browser.post('/v1/links', { url: 'a.example' }, { origin: 'http://localhost:4000' })).status,
    403,
  )
  t.equal(
    (await browser.post('/v1/links', { url: 'a.example' }, { 'sec-fetch-site': 'same-site' })).status,
    403,
  )
  t.notOk(
    (
      await anyone.post(
        '/login',
        { email: 'admin@example.com', password: PASSWORD },
        { origin: 'https://other.example' },
      )
    ).headers['set-cookie'],
  )
})

t.test('ten failures a minute lock one email for one address', async (t) => {
  const { anyone } = await startWithAdmin(t)
  const login = (password, from) => anyone.post('/login', { email: 'admin@example.com', password }, { from })
  const right = await Promise.all(Array.from({ length: 15 }, () => login(PASSWORD)))
  t.ok(
    right.every(({ status }) => status === 200),
    'right passwords are not limited',
  )
  const wrong = await Promise.all(Array.from({ length: 15 }, () => login('wrong')))
  t.equal(wrong.filter(({ status }) => status === 401).length, 10)
  t.matchStrict(await login(PASSWORD), { status: 429, headers: { 'retry-after': /^\d+$/ } })
  t.equal((await login(PASSWORD, '192.0.2.9')).status, 200)
})

t.test('a password change ends the other sessions', async (t) => {
  const { anyone, admin } = await startWithAdmin(t)
  const other = bearer((await anyone.post('/login', { email: 'admin@example.com', password: PASSWORD })).text)
  t.matchStrict((await admin.patch('/v1/me', { password: 'a new password' })).body, {
    code: 'missing-parameter',
  })
  t.equal((await admin.patch('/v1/me', { password: 'a new password', currentPassword: 'wrong' })).status, 400)
  t.equal((await admin.patch('/v1/me', { role: 'admin' })).status, 400)
  t.equal((await admin.patch('/v1/me', {})).status, 200)
  t.equal(
    (await admin.patch('/v1/me', { password: 'a new password', currentPassword: PASSWORD })).status,
    200,
  )
  t.equal((await admin.get('/v1/me')).status, 200)
  t.equal((await anyone.get('/v1/me', other)).status, 401)
  t.equal(
    (await anyone.post('/login', { email: 'admin@example.com', password: 'a new password' })).status,
    200,
  )
})

t.test('keys are scoped, expire, can be revoked and cannot outgrow their maker', async (t) => {
  const { anyone, admin, signUp, db } = await startWithAdmin(t)
  const { body: made } = await admin.post('/v1/keys', { name: 'ci' })
  t.strictSame(made.scopes, ['read', 'write'])
  t.notMatch(
    JSON.stringify([await db.collection('keys').findOne(), (await admin.get('/v1/keys')).body]),
    made.key,
  )
  const key = anyone.with(bearer(made.key))
  t.equal((await key.post('/v1/links', { url: 'a.example' })).status, 201)
  t.equal((await key.get('/v1/users')).status, 403)
  t.equal((await key.post('/v1/keys', { name: 'more', scopes: ['admin'] })).status, 403)
  t.equal((await (await signUp('bo')).post('/v1/keys', { name: 'more', scopes: ['admin'] })).status, 403)
  t.equal((await (await withKey(anyone, admin, ['admin'])).get('/v1/users')).status, 200)
  await admin.delete(`/v1/keys/${made.id}`)
  t.equal((await key.get('/v1/me')).status, 401)

  const expiresAt = new Date(Date.now() + 2000).toISOString()
  const brief = anyone.with({
    'x-api-key': (await admin.post('/v1/keys', { name: 'brief', expiresAt })).body.key,
  })
  t.equal((await brief.post('/v1/keys', { name: 'child' })).body.expiresAt, expiresAt)
  t.equal((await brief.post('/v1/keys', { name: 'child', expiresAt: '2999-01-01T00:00:00Z' })).status, 403)
  await eventually(() => Date.now() > Date.parse(expiresAt))
  t.equal((await brief.get('/v1/me')).status, 401)
})

t.test('admins manage users, and one admin always remains', async (t) => {
  const { anyone, admin, signUp, link, db } = await startWithAdmin(t)
  const self = `/v1/users/${admin.user.id}`
  for (const reply of [
    await admin.delete('/v1/me'),
    await admin.patch(self, { role: 'user' }),
    await admin.patch(self, { disabled: true }),
  ]) {
    t.matchStrict(reply, { status: 412, body: { code: 'last-admin' } })
  }
  t.matchStrict(await admin.post('/v1/users', account('made')), {
    status: 201,
    body: { role: 'user', disabled: false },
  })
  const leaver = await signUp('leaver')
  await link({ code: 'kept' }, leaver)
  const first = (await admin.get('/v1/users?limit=2')).body
  t.strictSame(
    (await admin.get(`/v1/users?cursor=${first.nextCursor}`)).body.items.map(({ userName }) => userName),
    ['leaver'],
  )
  t.equal((await admin.delete(`/v1/users/${leaver.user.id}`)).status, 204)
  t.equal((await anyone.get('/kept')).status, 302)
  t.equal((await admin.patch('/v1/links/kept', { title: 'Adopted' })).status, 200)

  const second = await signUp('second')
  await admin.patch(`/v1/users/${second.user.id}`, { role: 'admin' })
  await Promise.all([admin.delete('/v1/me'), second.delete('/v1/me')])
  t.ok((await db.collection('users').countDocuments({ role: 'admin' })) >= 1)
})
