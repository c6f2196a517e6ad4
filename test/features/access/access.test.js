import t from 'tap'
import { startService, startWithAdmin, withKey } from '../../support/service.js'

const OPEN =
  /^(\/\*|\/|\/create|\/login|\/robots\.txt|\/favicon\.ico|\/v1\/setup|\/yourls-api\.php|\/rest\/(v:version\/)?health|\/rest\/v:version\/short-urls\/shorten|\/-|\/-\/(|index\.html|[\w-]+\.js|style\.css|icon\.svg|health|ready|openapi\.json|docs.*|graphiql.*))$/
const OPTIONAL = ['/v1/url', '/v1/:code/count']

// Valid bodies, so that a request is refused for who sends it and not for its shape.
const BODIES = {
  '/v1/url': { url: 'https://example.com/new' },
  '/v1/import': ['https://example.com/new'],
  '/v1/links': { url: 'https://example.com/new' },
  '/v1/batch': { links: [] },
  '/v1/batch/delete': { links: [{ code: 'theirs' }] },
  '/v1/external/:externalId/link': { url: 'https://example.com/new' },
  '/v1/links/:code/revert': { id: '0'.repeat(24) },
  '/v1/links/:code': { url: 'https://example.com/changed' },
  '/v1/links/:code/visits': { offset: 0, visits: [{ at: '2020-01-01T00:00:00Z' }] },
  '/rest/v3/short-urls': { longUrl: 'https://example.com/new' },
  '/rest/v3/short-urls/:code': { longUrl: 'https://example.com/changed' },
  '/rest/v3/short-urls/:code/redirect-rules': { redirectRules: [] },
  '/rest/v3/tags': { oldName: 'label', newName: 'changed' },
  '/rest/v3/domains/redirects': { domain: 'go.example', baseUrlRedirect: 'https://example.com/changed' },
  '/v1/tags/:name': { name: 'changed' },
  '/v1/domains': { host: 'new.example' },
  '/v1/domains/:host': { rootUrl: 'https://example.com/changed' },
  '/v1/me': { userName: 'changed' },
  '/v1/keys': { name: 'new' },
  '/v1/users': { email: 'new@example.com', userName: 'new', password: 'long enough' },
  '/v1/users/:id': { disabled: true },
}

t.test("no route shows or changes what is not the caller's", async (t) => {
  const { anyone, admin, signUp, link, routes, db } = await startWithAdmin(t, { ALLOW_ANONYMOUS: 'false' })
  const owner = await signUp('hidden-owner')
  await admin.post('/v1/domains', { host: 'go.example' })
  await link({ code: 'theirs', url: 'https://example.com/hidden', title: 'hidden', tags: ['label'] }, owner)
  const key = (await owner.post('/v1/keys', { name: 'hidden' })).body
  await anyone.get('/theirs', { referer: 'https://hidden.example/' })
  await anyone.get('/hidden-miss')
  await admin.post('/v1/links', { url: 'https://example.com/hidden', domain: 'go.example', code: 'far' })
  await anyone.get('/far', { host: 'go.example', referer: 'https://hidden.example/' })
  await owner.get('/v1/stats')
  await owner.get('/v1/audit')

  const snapshot = async () =>
    JSON.stringify(
      await Promise.all(
        ['links', 'users', 'keys', 'domains', 'rollups', 'visits', 'misses'].map((name) =>
          db.collection(name).find().toArray(),
        ),
      ),
    )
  const guarded = routes
    .filter(({ url }) => !OPEN.test(url))
    .flatMap(({ method, url }) =>
      [method].flat().map((one) => ({
        method: one,
        url: url.replace('v:version', 'v3').replace(/:part0(\/:part\d)*/, ':code'),
      })),
    )
    .filter(({ method }) => method !== 'HEAD')
  const values = { code: 'theirs', name: 'label', host: 'go.example' }
  function call(client, { method, url }, query = '') {
    const path = url.replace(
      /:(\w+)/g,
      (_, name) => values[name] ?? (url.includes('keys') ? key.id : owner.user.id),
    )
    const sample = Object.hasOwn(BODIES, url) ? BODIES[url] : undefined
    return client.send(
      method,
      `${path}?${method === 'DELETE' && url === '/rest/v3/tags' ? 'tags[]=label&' : ''}${query}`,
      ['GET', 'DELETE'].includes(method) ? undefined : sample,
    )
  }

  t.strictSame(
    routes.filter(({ url, config }) => config?.auth === false && !OPEN.test(url)).map(({ url }) => url),
    [],
    'only the known routes are open',
  )
  t.strictSame(
    routes.filter(({ method, config }) => config?.auth?.optional && method !== 'HEAD').map(({ url }) => url),
    OPTIONAL,
  )
  t.ok(guarded.length > 25)

  const readOnly = await withKey(anyone, owner, ['read'])
  const stranger = await signUp('stranger')
  const strangersKey = (await stranger.post('/v1/keys', { name: 'own' })).body.key
  const before = await snapshot()
  for (const route of guarded) {
    const name = `${route.method} ${route.url}`
    t.equal(
      (await call(anyone, route)).status,
      route.url.endsWith('/count') ? 404 : 401,
      `${name} without credentials`,
    )
    if (route.method !== 'GET' && !['/logout', '/graphql', '/v1/rule-check'].includes(route.url))
      t.equal((await call(readOnly, route)).status, 403, `${name} with a read-only key`)
    // A stranger may well make things of their own.
    if (/external|-check/.test(route.url)) continue
    if (route.method !== 'GET' && !/:|\/rest\/v3\/(tags|domains|visits)/.test(route.url)) continue
    for (const query of ['', 'all=true', 'tag=label']) {
      const reply = await call(stranger, route, query)
      t.notMatch(reply.text, /hidden/, `${name}${query} as another user`)
      if (/:(?!host\/visits)/.test(route.url))
        t.ok([403, 404, ...(query ? [400] : [])].includes(reply.status), `${name} gives ${reply.status}`)
    }
  }
  for (const action of ['expand', 'url-stats', 'stats', 'db-stats', 'shorturl']) {
    const yourls = (signature) =>
      anyone.get(
        `/yourls-api.php?format=json&action=${action}&shorturl=theirs&limit=9&keyword=theirs&url=a.example&signature=${signature}`,
      )
    t.equal((await yourls('')).status, 403)
    t.notMatch(
      (await yourls(strangersKey)).text,
      /hidden|"total_links":1/,
      `YOURLS ${action} as another user`,
    )
    if (action === 'shorturl') t.equal((await yourls(readOnly.headers['x-api-key'])).status, 403)
  }
  for (const [apiKey, status] of [
    ['', 401],
    [readOnly.headers['x-api-key'], 403],
  ]) {
    t.equal(
      (await anyone.get(`/rest/v3/short-urls/shorten?longUrl=a.example&apiKey=${apiKey}`)).status,
      status,
    )
  }
  t.equal(await snapshot(), before)
})

t.test('a route that says nothing is closed', async (t) => {
  const { anyone } = await startService(t, {}, (app) => app.get('/-/forgotten', async () => 'secret'))
  t.equal((await anyone.get('/-/forgotten')).status, 401)
})

t.test('rate limits, CORS and security headers guard the API and not redirects', async (t) => {
  const { anyone, admin, link, signUp } = await startWithAdmin(t, {
    RATE_LIMIT: '5',
    CORS_ORIGINS: 'https://app.example',
  })
  await link({ code: 'a' })
  const other = await signUp('bo')
  const origin = { origin: 'https://app.example' }
  const first = await admin.get('/v1/me', origin)
  t.matchStrict(first.headers, {
    'access-control-allow-origin': 'https://app.example',
    'x-content-type-options': 'nosniff',
  })
  t.notOk(first.headers['access-control-allow-credentials'])
  t.notOk(
    (await admin.get('/v1/me', { origin: 'https://other.example' })).headers['access-control-allow-origin'],
  )
  t.matchStrict(
    await anyone.send('OPTIONS', '/v1/links/a', undefined, {
      ...origin,
      'access-control-request-method': 'PATCH',
    }),
    { status: 204, headers: { 'access-control-allow-methods': /PATCH/ } },
  )
  await admin.get('/v1/me')
  t.equal((await admin.get('/v1/me')).status, 200)
  t.matchStrict(await admin.get('/v1/me'), {
    status: 429,
    body: { code: 'rate-limited' },
    headers: { 'retry-after': /^\d+$/ },
  })
  t.equal((await other.get('/v1/me')).status, 200)
  const visits = await Promise.all(Array.from({ length: 20 }, () => anyone.get('/a', origin)))
  t.ok(visits.every(({ status, headers }) => status === 302 && !headers['access-control-allow-origin']))
})
