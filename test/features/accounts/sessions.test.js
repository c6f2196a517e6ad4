import { once } from 'node:events'
import { request } from 'node:http'
import { hash } from '@node-rs/argon2'
import t from 'tap'
import { AGENTS, eventually, PASSWORD, startService, startWithAdmin, withKey } from '../../support/service.js'

/** The requests with `x-hold` whose credentials have been accepted. */
const judged = new Set()
const service = await startWithAdmin(t, {}, (app) =>
  app.addHook('preParsing', async ({ headers }) => void judged.add(headers['x-hold'])),
)
const { anyone, admin, signUp, db } = service

async function logIn({ user }, agent, password = PASSWORD) {
  const client = anyone.with({ 'user-agent': agent })
  return client.with({
    authorization: `Bearer ${(await client.post('/login', { email: user.email, password })).text}`,
  })
}
const listed = async (client) => (await client.get('/v1/me/sessions')).body.items
const works = async (client) => (await client.get('/v1/me')).status === 200

t.test('users see their sessions, and end any on every instance', async (t) => {
  const other = await startService(t, service.settings)
  const ann = await signUp('ann')
  await ann.post('/logout')
  const laptop = await logIn(ann, AGENTS.firefox)
  const phone = await logIn(ann, AGENTS.iphone)
  const script = await logIn(ann, AGENTS.curl)
  const items = await listed(laptop)
  t.strictSame(
    items.map(({ browser, current }) => [browser, current]),
    [
      ['Firefox, Linux', true],
      ['Safari, iOS', false],
      ['curl', false],
    ],
  )
  t.equal((await admin.delete(`/v1/me/sessions/${items[1].id}`)).status, 404)
  t.equal((await (await withKey(anyone, laptop)).get('/v1/me/sessions')).status, 403)
  t.equal((await laptop.delete(`/v1/me/sessions/${items[1].id}`)).status, 204)
  t.strictSame([await works(other.anyone.with(phone.headers)), await works(script)], [false, true])
  t.equal((await laptop.delete('/v1/me/sessions')).status, 204)
  t.strictSame([await works(script), await works(laptop)], [false, true])
  t.strictSame(
    (await listed(laptop)).map(({ id }) => id),
    [items[0].id],
  )
})

t.test('a token without a record is listed from its next use', async (t) => {
  const bo = await signUp('bo')
  const earlier = await logIn(bo, AGENTS.android)
  await db.collection('sessions').deleteMany({ browser: 'Chrome, Android' })
  t.ok(await works(earlier))
  t.ok(await eventually(async () => (await listed(bo)).some(({ browser }) => browser === 'Chrome, Android')))
})

t.test('a new password revokes the keys only when that is asked for', async (t) => {
  const cy = await signUp('cy')
  const key = await withKey(anyone, cy)
  await cy.patch('/v1/me', { currentPassword: PASSWORD, password: 'second long one' })
  t.ok(await works(key))
  t.equal((await cy.patch('/v1/me', { revokeKeys: true })).status, 400)
  await cy.patch('/v1/me', {
    currentPassword: 'second long one',
    password: 'third long one',
    revokeKeys: true,
  })
  t.notOk(await works(key))
})

t.test('a common password is refused wherever one is set, and a stored one goes on working', async (t) => {
  const di = await signUp('dorothea')
  const token = (await admin.post(`/v1/users/${di.user.id}/reset`)).body.url.split('token=')[1]
  const account = { email: 'dorothea@example.org', userName: 'D' }
  const ways = [
    (password) => anyone.post('/create', { ...account, password }),
    (password) => admin.post('/v1/users', { ...account, password }),
    (password) => admin.patch(`/v1/users/${di.user.id}`, { password }),
    (password) => di.patch('/v1/me', { currentPassword: PASSWORD, password }),
    (password) => anyone.post('/v1/reset', { token, password }),
  ]
  for (const set of ways) t.equal((await set('password')).body.errors?.[0].reason, 'common-password')
  for (const password of ['Password2026!', '12345678', 'QWERTYUIOP', 'abababab', 'waypost123', 'Dorothea1'])
    t.equal((await ways[0](password)).body.errors?.[0].reason, 'common-password', password)
  t.equal((await anyone.post('/v1/reset/check', { token })).status, 204, 'the link is not spent')

  await db
    .collection('users')
    .updateOne({ login: di.user.email }, { $set: { passwordHash: await hash('password') } })
  t.ok(await works(await logIn(di, AGENTS.curl, 'password')))
  await t.rejects(
    startService(t, { ADMIN_EMAIL: 'a@example.com', ADMIN_PASSWORD: 'password' }),
    /ADMIN_PASSWORD is too easy/,
  )
})

t.test(
  'a request that was begun before its session was ended neither revives it nor makes a key',
  async (t) => {
    const ed = await signUp('ed')
    const thief = await logIn(ed, AGENTS.curl)
    const base = await service.listen()
    async function hold(method, path, body) {
      const headers = {
        ...thief.headers,
        'content-type': 'application/json',
        'transfer-encoding': 'chunked',
        'x-hold': path,
      }
      const sent = request(base + path, { method, headers })
      sent.write(' ')
      await eventually(() => judged.has(path))
      return async () => (await once(sent.end(JSON.stringify(body)), 'response'))[0].resume().statusCode
    }
    const held = [
      await hold('DELETE', '/v1/me/sessions', {}),
      await hold('POST', '/v1/keys', { name: 'late' }),
    ]
    await ed.patch('/v1/me', { currentPassword: PASSWORD, password: 'another long one', revokeKeys: true })
    for (const finish of held) t.equal(await finish(), 401)
    t.strictSame(
      [await works(thief), await works(ed), (await ed.get('/v1/keys')).body.items],
      [false, true, []],
    )
  },
)
