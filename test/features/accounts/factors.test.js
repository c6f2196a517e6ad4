import t from 'tap'
import { addTotp, passkeyDevice, totpCode } from '../../support/factors.js'
import { runCli } from '../../support/process.js'
import { PASSWORD, startService, startWithAdmin, withKey } from '../../support/service.js'

const ORIGIN = 'https://s.example'
const JSON_PLEASE = { accept: 'application/json' }
const currentPassword = PASSWORD
const service = await startWithAdmin(t, { PUBLIC_URL: ORIGIN })
const { anyone, admin, signUp, db, logs } = service
const second = await startService(t, service.settings)

const outcome = ({ status, body }) => [status, body.errors?.[0].reason ?? body.reason ?? body.code]
const logIn = ({ user }, more, client = anyone) =>
  client.post('/login', { email: user.email, password: PASSWORD, ...more }, JSON_PLEASE)
const as = ({ body }) => anyone.with({ authorization: `Bearer ${body.token}` })
const options = async () => (await anyone.post('/v1/passkeys/options')).body
const resetToken = async ({ user }) =>
  (await admin.post(`/v1/users/${user.id}/reset`)).body.url.split('token=')[1]

async function addPasskey(user, name = 'Phone') {
  const device = passkeyDevice(ORIGIN)
  const credential = device.create((await user.post('/v1/me/passkeys/options', { currentPassword })).body)
  return { device, ...(await user.post('/v1/me/passkeys', { name, credential })).body }
}

t.test('an authenticator app counts once it is confirmed, and each code works once', async (t) => {
  const ann = await signUp('ann')
  const elsewhere = as(await logIn(ann))
  const { secret, uri } = (await ann.post('/v1/me/totp')).body
  t.equal(new URL(uri).searchParams.get('secret'), secret)
  t.equal((await logIn(ann)).status, 200)
  t.strictSame(outcome(await ann.post('/v1/me/totp/confirm', { otp: totpCode(secret, 5) })), [
    400,
    'wrong-otp',
  ])
  t.strictSame(outcome(await elsewhere.post('/v1/me/totp/confirm', { otp: totpCode(secret) })), [
    412,
    'nothing-to-confirm',
  ])
  const first = totpCode(secret)
  const { recoveryCodes } = (await ann.post('/v1/me/totp/confirm', { otp: first })).body
  t.equal(new Set(recoveryCodes).size, 10)
  t.strictSame([(await ann.get('/v1/me')).status, (await elsewhere.get('/v1/me')).status], [200, 401])

  t.strictSame(outcome(await logIn(ann)), [401, 'second-factor-required'])
  t.strictSame(outcome(await logIn(ann, { otp: first })), [401, 'wrong-otp'])
  const otp = totpCode(secret, 1)
  t.strictSame(outcome(await logIn(ann, { otp, password: 'not the password' })), [401, 'wrong-sign-in'])
  for (const code of [otp.replace(/^.../, '$& '), recoveryCodes[0].toUpperCase()]) {
    const raced = await Promise.all(
      [anyone, second.anyone, anyone].map((client) => logIn(ann, { otp: code }, client)),
    )
    t.strictSame(raced.map(({ status }) => status).sort(), [200, 401, 401])
  }
  t.strictSame((await ann.get('/v1/me/factors')).body, {
    totp: true,
    passkeys: 0,
    recoveryCodes: 9,
    required: false,
  })
  const stored = JSON.stringify([await db.collection('users').find().toArray(), logs])
  t.notOk(stored.includes(recoveryCodes[1]))
  const shown = [
    logs,
    (await admin.get('/v1/audit?all=true')).text,
    (await admin.get(`/v1/users/${ann.user.id}/data`)).text,
  ]
  t.notOk(shown.join().includes(secret))
})

t.test('wrong codes are limited for the account, on every instance and address', async (t) => {
  const bo = await signUp('bo')
  const { secret, recoveryCodes } = await addTotp(bo)
  const guess = (n) =>
    logIn(
      bo,
      { otp: totpCode(secret, 10 + n) },
      (n % 2 ? anyone : second.anyone).with({ from: `198.51.100.${n}` }),
    )
  const statuses = (await Promise.all([1, 2, 3, 4, 5, 6, 7].map(guess))).map(({ status }) => status)
  t.strictSame(statuses.sort(), [401, 401, 401, 401, 401, 429, 429])
  await bo.delete('/v1/me/sessions')
  t.equal((await logIn(bo, { otp: totpCode(secret, 1) })).status, 429)
  t.equal((await logIn(bo, { otp: recoveryCodes[0] })).status, 200, 'its holder is not locked out')
})

t.test('neither YOURLS, a key nor a reset link gets round a second factor', async (t) => {
  const cy = await signUp('cy')
  const yourls = () =>
    anyone.post('/yourls-api.php', {
      username: cy.user.email,
      password: PASSWORD,
      action: 'db-stats',
      format: 'json',
    })
  t.equal((await yourls()).status, 200)
  const key = await withKey(anyone, cy)
  const { recoveryCodes } = await addTotp(cy)
  t.ok([401, 403].includes((await yourls()).status))
  t.equal((await key.patch('/v1/me', { currentPassword, password: 'another long one' })).status, 403)
  t.equal((await key.send('DELETE', '/v1/me/totp', { currentPassword })).status, 403)

  const reset = { token: await resetToken(cy), password: 'another long one' }
  t.strictSame(outcome(await anyone.post('/v1/reset', reset)), [401, 'second-factor-required'])
  t.strictSame(outcome(await anyone.post('/v1/reset', { ...reset, otp: '000000' })), [401, 'wrong-otp'])
  t.strictSame(outcome(await logIn(cy)), [401, 'second-factor-required'], 'the password is unchanged')
  t.equal((await anyone.post('/v1/reset', { ...reset, otp: recoveryCodes[0], revokeKeys: true })).status, 200)
  t.strictSame(outcome(await logIn(cy, { password: reset.password })), [401, 'second-factor-required'])
  t.equal((await key.get('/v1/me')).status, 401)
})

t.test('changing a factor or an email asks for the password or a factor again', async (t) => {
  const di = await signUp('di')
  const { secret, recoveryCodes } = await addTotp(di)
  const changes = [
    ['POST', '/v1/me/totp'],
    ['POST', '/v1/me/passkeys/options'],
    ['POST', '/v1/me/recovery-codes'],
    ['PATCH', '/v1/me', { email: 'di@example.org' }],
    ['DELETE', '/v1/me/totp'],
  ]
  for (const [method, path, body] of changes) {
    t.strictSame(outcome(await di.send(method, path, body)), [400, 'required'], path)
    t.strictSame(outcome(await di.send(method, path, { ...body, currentPassword: 'wrong' })), [
      400,
      'wrong-password',
    ])
  }
  t.equal(
    (await di.patch('/v1/me', { email: 'di@example.org', otp: totpCode(secret, 1) })).body.email,
    'di@example.org',
  )
  const renewed = (await di.post('/v1/me/recovery-codes', { otp: recoveryCodes[0] })).body.recoveryCodes
  t.strictSame(outcome(await di.send('DELETE', '/v1/me/totp', { otp: recoveryCodes[1] })), [400, 'wrong-otp'])
  t.equal((await di.send('DELETE', '/v1/me/totp', { otp: renewed[0] })).status, 204)
  t.equal((await di.get('/v1/me/factors')).body.recoveryCodes, 0)
  t.equal((await logIn(di, { email: 'di@example.org' })).status, 200)

  const ownEmail = await admin.patch(`/v1/users/${admin.user.id}`, { email: 'boss@example.org' })
  t.strictSame(outcome(ownEmail), [400, 'required'], "the admins' route is no way round it")
  const { token } = service.app.auth.sign({ name: 'waypost' }, { userId: di.user.id, epoch: 1 }, 60)
  t.strictSame(
    outcome(await as({ body: { token } }).post('/v1/me/totp')),
    [400, 'required'],
    'nor is an older session',
  )
})

t.test('a passkey signs in by itself, once for each challenge, and only on its own site', async (t) => {
  const ed = await signUp('ed')
  const { device, id, recoveryCodes } = await addPasskey(ed)
  const signIn = (passkey) => second.anyone.post('/v1/passkeys/sign-in', { passkey })
  const answer = device.get(await options())
  t.equal((await signIn(answer)).body.user.id, ed.user.id)
  const stranger = passkeyDevice(ORIGIN)
  stranger.create((await ed.post('/v1/me/passkeys/options', { currentPassword })).body)
  const refused = {
    'a replay': answer,
    'another site': device.get(await options(), { at: 'https://s.example.org' }),
    'a locked device': device.get(await options(), { isUnlocked: false }),
    'a copy that is behind': device.get(await options(), { counter: 1 }),
    'a made-up challenge': device.get({ rpId: 's.example', challenge: 'abcd' }),
    "another key under this one's id": {
      ...stranger.get(await options(), { counter: 99 }),
      id: answer.id,
      rawId: answer.id,
    },
    nonsense: { response: { userHandle: answer.response.userHandle, clientDataJSON: { $ne: 1 } } },
    nothing: {},
  }
  for (const [what, passkey] of Object.entries(refused))
    t.strictSame(outcome(await signIn(passkey)), [401, 'wrong-passkey'], what)

  t.strictSame(outcome(await logIn(ed)), [401, 'second-factor-required'])
  t.equal((await logIn(ed, { otp: recoveryCodes[0] })).status, 200)
  t.equal((await addPasskey(ed, 'Laptop')).recoveryCodes, null)
  const { items } = (await ed.get('/v1/me/passkeys')).body
  t.strictSame(
    items.map(({ name, lastUsedAt }) => [name, lastUsedAt !== null]),
    [
      ['Phone', true],
      ['Laptop', false],
    ],
  )
  await admin.patch(`/v1/users/${ed.user.id}`, { disabled: true })
  t.equal((await signIn(device.get(await options()))).status, 401)
  await admin.patch(`/v1/users/${ed.user.id}`, { disabled: false })
  const again = as(await signIn(device.get(await options())))
  t.equal(
    (await again.send('DELETE', `/v1/me/passkeys/${id}`, { passkey: device.get(await options()) })).status,
    204,
  )
  t.equal((await signIn(device.get(await options()))).status, 401)
})

t.test("a new passkey must answer this session's options, and bring no certificate", async (t) => {
  const fay = await signUp('fay')
  const begin = async (user) => (await user.post('/v1/me/passkeys/options', { currentPassword })).body
  const answers = [
    passkeyDevice(ORIGIN).create(await begin(admin)),
    passkeyDevice(ORIGIN).create({ ...(await begin(fay)), challenge: (await options()).challenge }),
    passkeyDevice(ORIGIN).create(await begin(fay), { format: 'android-key' }),
    {},
  ]
  for (const credential of answers)
    t.strictSame(outcome(await fay.post('/v1/me/passkeys', { name: 'Phone', credential })), [
      400,
      'wrong-passkey',
    ])
})

t.test("an admin or the operator's command resets lost factors, and that ends the sessions", async (t) => {
  const gil = await signUp('gil')
  const path = `/v1/users/${gil.user.id}/factors`
  await addTotp(gil)
  t.equal((await admin.get('/v1/users?search=gil')).body.items[0].secondFactor, true)
  t.equal((await gil.delete(path)).status, 403)
  t.equal((await admin.delete(`/v1/users/${admin.user.id}/factors`)).status, 403)
  t.equal((await admin.delete(path)).status, 204)
  t.equal((await gil.get('/v1/me')).status, 401)
  await addPasskey(as(await logIn(gil)))
  const { code } = await runCli(['user', 'reset-factors', gil.user.email], service.settings)
  t.strictSame([code, (await logIn(gil)).status], [0, 200])
})

t.test('REQUIRE_SECOND_FACTOR leaves an account without one nothing to do but add it', async (t) => {
  const strict = await startService(t, { ...service.settings, REQUIRE_SECOND_FACTOR: 'admins' })
  const hal = await signUp('hal')
  const there = strict.anyone.with(hal.headers)
  const thief = strict.anyone.with(as(await logIn(hal)).headers)
  t.equal((await there.get('/v1/links')).status, 200)
  await admin.patch(`/v1/users/${hal.user.id}`, { role: 'admin' })
  for (const reply of [
    await there.get('/v1/links'),
    await there.post('/v1/keys', { name: 'k' }),
    await there.post('/graphql', { query: '{ me { id } }' }),
  ])
    t.equal(reply.status, 403)
  t.equal((await there.get('/v1/me/factors')).body.required, true)
  await addTotp(there)
  t.strictSame([(await there.get('/v1/links')).status, (await thief.get('/v1/links')).status], [200, 401])
  t.strictSame(outcome(await there.send('DELETE', '/v1/me/totp', { currentPassword })), [412, 'last-factor'])
})
