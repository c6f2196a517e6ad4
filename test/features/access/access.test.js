import t from 'tap'
import { startService, startWithAdmin } from '../../support/service.js'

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
