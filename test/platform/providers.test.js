import { generateKeyPairSync, randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { Type } from '@sinclair/typebox'
import { createSigner } from 'fast-jwt'
import OpenIdProvider from 'oidc-provider'
import t from 'tap'
import { use } from 'waypost/app'
import jwt, { defineProvider } from 'waypost/jwt'
import statusPages from 'waypost/status-pages'
import { buildApp } from 'waypost/testing'
import { eventually, startService, startWithAdmin } from '../support/service.js'

const bearer = (token) => ({ authorization: `Bearer ${token}` })
const pem = (key) => key.export({ type: key.type === 'public' ? 'spki' : 'pkcs8', format: 'pem' })
const sign = (key, claims, options) => createSigner({ key, expiresIn: 60_000, ...options })(claims)
const rsa = () => generateKeyPairSync('rsa', { modulusLength: 2048 })

/** A real OpenID provider, whose key can be replaced. */
async function startOpenId(t) {
  const paths = []
  let handler
  const server = createServer((request, reply) => (paths.push(request.url), handler(request, reply)))
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const stop = () => server.close().closeAllConnections()
  t.teardown(stop)
  const issuer = `http://127.0.0.1:${server.address().port}`
  function rotate() {
    handler = new OpenIdProvider(issuer, {
      jwks: { keys: [{ ...rsa().privateKey.export({ format: 'jwk' }), kid: randomUUID() }] },
      clients: [
        {
          client_id: 'robot',
          client_secret: 'secret',
          grant_types: ['client_credentials'],
          redirect_uris: [],
          response_types: [],
        },
      ],
      ttl: { ClientCredentials: 600 },
      features: {
        devInteractions: { enabled: false },
        clientCredentials: { enabled: true },
        resourceIndicators: {
          defaultResource: () => 'urn:links',
          getResourceServerInfo: () => ({ scope: '', audience: 'links', accessTokenFormat: 'jwt' }),
        },
      },
    }).callback()
  }
  rotate()
  async function token() {
    const request = {
      method: 'POST',
      headers: { authorization: `Basic ${btoa('robot:secret')}` },
      body: new URLSearchParams({ grant_type: 'client_credentials' }),
    }
    return (await (await fetch(`${issuer}/token`, request)).json()).access_token
  }
  return { issuer, paths, rotate, token, stop }
}

t.test('a real provider is discovered, followed through rotation, and may go down alone', async (t) => {
  const provider = await startOpenId(t)
  const JWT_PROVIDERS = JSON.stringify([{ name: 'company', issuer: provider.issuer, audience: 'links' }])
  const { anyone, admin } = await startWithAdmin(t, { JWT_PROVIDERS })
  const first = await provider.token()
  const replies = await Promise.all([1, 2, 3, 4].map(() => anyone.get('/v1/me', bearer(first))))
  t.matchStrict(replies[0].body, { userName: 'robot', role: 'user', email: null })
  t.equal(new Set(replies.map(({ body }) => body.id)).size, 1)

  const key = pem(rsa().privateKey)
  const forged = (kid) =>
    sign(
      key,
      { iss: provider.issuer, aud: 'links', sub: 'robot' },
      { algorithm: 'RS256', kid, header: { jku: `${provider.issuer}/chosen-by-token` } },
    )
  const started = Date.now()
  for (let count = 0; count < 30; count++)
    t.equal((await anyone.get('/v1/me', bearer(forged(`kid${count}`)))).status, 401)
  t.ok(provider.paths.filter((path) => path === '/jwks').length <= 2 + (Date.now() - started) / 2000)
  t.notOk(provider.paths.includes('/chosen-by-token'))

  provider.rotate()
  const second = await provider.token()
  // The keys are fetched again only after a pause.
  await eventually(async () => (await anyone.get('/v1/me', bearer(second))).status === 200)
  t.equal((await anyone.get('/v1/me', bearer(second))).body.id, replies[0].body.id)
  t.equal((await anyone.get('/v1/me', bearer(first))).status, 401)

  provider.stop()
  const unavailable = await eventually(async () => {
    const reply = await anyone.get('/v1/me', bearer(forged('new')))
    return reply.status !== 401 && reply
  })
  t.matchStrict(unavailable, {
    status: 503,
    body: { code: 'unavailable' },
  })
  t.equal((await anyone.get('/v1/me', bearer(second))).status, 200, 'cached keys go on working')
  t.equal((await admin.get('/v1/me')).status, 200)
})

t.test('an outside user is never merged by email, and a public key is never a secret', async (t) => {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' })
  const settings = {
    name: 'partner',
    issuer: 'partner',
    audience: 'links',
    publicKey: pem(publicKey),
    header: 'X-Partner',
    schemes: ['Token'],
  }
  const { anyone, admin } = await startWithAdmin(t, { JWT_PROVIDERS: JSON.stringify([settings]) })
  const claims = {
    iss: 'partner',
    aud: 'links',
    sub: admin.user.id,
    userId: admin.user.id,
    email: 'admin@example.com',
  }
  const token = sign(pem(privateKey), claims, { algorithm: 'ES256' })
  const { body } = await anyone.get('/v1/me', { 'x-partner': `token ${token}` })
  t.matchStrict(body, { email: 'admin@example.com', role: 'user' })
  t.not(body.id, admin.user.id)
  t.equal((await anyone.get('/v1/me', bearer(token))).status, 401)
  t.equal(
    (await anyone.get('/v1/me', { 'x-partner': `Token ${sign(pem(publicKey).slice(5), claims)}` })).status,
    401,
  )
  await admin.patch(`/v1/users/${body.id}`, { disabled: true })
  t.equal((await anyone.get('/v1/me', { 'x-partner': `Token ${token}` })).status, 401)

  for (const wrong of [
    { secret: 'also' },
    { algorithms: ['HS256'] },
    { publicKey: 'nonsense' },
    { name: 'waypost' },
  ]) {
    await t.rejects(
      startService(t, { JWT_PROVIDERS: JSON.stringify([{ ...settings, ...wrong }]) }),
      /^The setting JWT_PROVIDERS/,
    )
  }
})

t.test('a route names its providers, and each validates and challenges in its own way', async (t) => {
  const common = { audience: 'app', claims: Type.Object({ level: Type.Integer() }) }
  const staff = defineProvider({
    ...common,
    name: 'staff',
    realm: 'Back office',
    issuer: 'hr',
    secret: 'one',
    validate: ({ level }) => (level > 1 ? { level } : undefined),
  })
  const guests = defineProvider({
    ...common,
    name: 'guests',
    issuer: 'desk',
    secret: 'two',
    validate: () => 'guest',
    challenge: (_request, reply) => reply.redirect('/sign-in', 303),
  })
  const routes = async (app) => {
    const who = async (request) => ({ who: app.auth.principal(request, staff, guests) ?? 'nobody' })
    app.get('/staff', { config: { auth: { providers: ['staff'] } } }, who)
    app.get('/guests', { config: { auth: { providers: ['guests'] } } }, who)
    app.get('/any', { config: { auth: { optional: true } } }, who)
  }
  const plugins = [use(statusPages, {}), use(jwt, { providers: [staff, guests] })]
  const app = await buildApp({ plugins, routes: [use(routes, {})] })
  const get = (url, provider, level) =>
    app.inject({ url, headers: provider && bearer(app.auth.sign(provider, { level }, 60).token) })

  t.strictSame((await get('/staff', staff, 2)).json(), { who: { level: 2 } })
  for (const reply of [
    await get('/staff', staff, 1),
    await get('/staff', staff, '2'),
    await get('/staff', guests, 2),
  ]) {
    t.matchStrict(reply, { statusCode: 401, headers: { 'www-authenticate': 'Bearer realm="Back office"' } })
  }
  t.matchStrict(await get('/guests'), { statusCode: 303, headers: { location: '/sign-in' } })
  t.strictSame(
    [(await get('/any')).json(), (await get('/any', guests, 0)).json()],
    [{ who: 'nobody' }, { who: 'guest' }],
  )
  t.equal((await get('/any', staff, 1)).statusCode, 401)
  await t.rejects(
    buildApp({ plugins: [plugins[0], use(jwt, { providers: [staff] })], routes: [use(routes, {})] }),
    /\/guests names the provider 'guests'/,
  )
})
