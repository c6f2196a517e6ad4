import crypto from 'node:crypto'
import fc from 'fast-check'
import t from 'tap'
import { fixture, startService, startWithAdmin } from '../../support/service.js'

t.test('every pasted destination gives its Location or a refusal', async (t) => {
  const { anyone } = await startService(t)
  for (const { why, input, location, refused } of JSON.parse(fixture('destinations.json'))) {
    const { status, body } = await anyone.post('/v1/url', { url: input })
    if (refused)
      t.matchStrict({ status, ...body }, { status: 400, code: refused, message: /^Url is not valid!/ }, why)
    else t.equal((await anyone.get(`/${body.data}`)).location, location, why)
  }
  t.equal((await anyone.post('/v1/url', { url: `https://example.com/${'a'.repeat(8172)}` })).status, 201)
  t.equal(
    (await anyone.post('/v1/url', { url: `https://example.com/${'a'.repeat(8173)}` })).body.code,
    'invalid-url',
  )
  for (const url of ['http://localhost:3000/abc', 'http://127.0.0.1:3000/'])
    t.equal((await anyone.post('/v1/url', { url })).body.code, 'redirect-loop')
})

t.test('any destination arrives as the URL standard reads it, or is refused', async (t) => {
  const { anyone } = await startService(t)
  const pasted = fc.oneof(
    fc.webUrl({ withQueryParameters: true, withFragments: true }),
    fc.string({ unit: 'binary' }).map((text) => `https://example.com/${text}`),
  )
  const property = fc.asyncProperty(pasted, async (url) => {
    const { status, body } = await anyone.post('/v1/url', { url })
    if (/[\t\r\n\u2028\u2029]/.test(url.trim()) || !URL.canParse(url)) return status === 400
    return (await anyone.get(`/${body.data}`)).location === new URL(url.trim()).href
  })
  await t.resolves(fc.assert(property, { seed: 1, numRuns: 150 }))
})

t.test('other schemes work where they are allowed', async (t) => {
  const { anyone } = await startService(t, { ALLOWED_SCHEMES: 'https,mailto' })
  t.equal(
    (await anyone.get(`/${(await anyone.post('/v1/url', { url: 'mailto:a@example.com' })).body.data}`))
      .location,
    'mailto:a@example.com',
  )
  t.equal((await anyone.post('/v1/url', { url: 'http://example.com' })).status, 400)
})

t.test('one URL makes one plain link for each caller', async (t) => {
  const { anyone, admin, link, signUp } = await startWithAdmin(t)
  const url = 'https://example.com/once'
  const replies = await Promise.all(
    Array.from({ length: 50 }, () => anyone.post('/v1/url', { url }, { host: 'localhost:9' })),
  )
  const created = replies.filter(({ status }) => status === 201)
  const code = created[0].body.data
  t.matchStrict(code, /^[\dA-Za-z]{6}$/)
  t.strictSame(
    created.map(({ body }) => body),
    [
      {
        statusCode: { value: 201, description: 'Created' },
        data: code,
        shortUrl: `http://localhost:3000/${code}`,
      },
    ],
  )
  t.equal(
    replies.filter(
      ({ status, body }) => status === 200 && body.data === code && body.statusCode.value === 302,
    ).length,
    49,
  )

  await link({ url, maxVisits: 5 })
  const own = await admin.post('/v1/url', { url })
  t.equal(own.status, 201, "neither a capped link nor someone else's is reused")
  await admin.patch(`/v1/links/${own.body.data}`, { disabled: true })
  const again = await admin.post('/v1/url', { url })
  t.not(again.body.data, own.body.data)
  await admin.delete(`/v1/links/${again.body.data}`)
  t.not(
    (await admin.post('/v1/url', { url })).body.data,
    again.body.data,
    'a deleted code does not come back',
  )

  await anyone.get(`/${code}`)
  await anyone.head(`/${code}`)
  await anyone.get(`/${code}`, { 'sec-purpose': 'prefetch;prerender' })
  t.strictSame((await anyone.get(`/v1/${code}/count`)).body, {
    statusCode: { value: 200, description: 'OK' },
    data: 1,
  })
  t.equal((await admin.get(`/v1/${own.body.data}/count`)).status, 200)
  t.equal((await anyone.get(`/v1/${own.body.data}/count`)).status, 404)
  t.equal((await (await signUp('bo')).get(`/v1/${own.body.data}/count`)).status, 404)
})

t.test('collisions are retried unseen, and lengthen codes', async (t) => {
  const { admin } = await startWithAdmin(t)
  t.capture(crypto, 'randomInt', () => 0)
  const codes = [
    (await admin.post('/v1/url', { url: 'a.example' })).body.data,
    (await admin.post('/v1/url', { url: 'b.example' })).body.data,
  ]
  codes.push((await admin.post('/v1/links', { url: 'c.example' })).body.code)
  t.strictSame(codes, ['000000', '0000000', '00000000'])
})

t.test('CODE_LENGTH and CODE_ALPHABET shape new codes, and leave the old ones', async (t) => {
  const before = await startWithAdmin(t, { CODE_LENGTH: '40' })
  const old = (await before.link()).code
  t.matchStrict(old, /^(?=.*[A-Z])(?=.*[a-z])\w{40}$/)
  const { anyone, admin } = {
    ...before,
    ...(await startService(t, { ...before.settings, CODE_LENGTH: '30', CODE_ALPHABET: 'readable' })),
  }
  const { code } = (await anyone.post('/v1/links', { url: 'https://example.com/' }, admin.headers)).body
  t.matchStrict(code, /^[2-9a-hjkmnp-z]{30}$/)
  const statuses = []
  for (const typed of [code, code.toUpperCase(), old, old.toUpperCase()])
    statuses.push((await anyone.get(`/${typed}`)).status)
  t.strictSame(statuses, [302, 302, 302, 404])
  await t.rejects(startService(t, { CODE_ALPHABET: 'hex' }), /CODE_ALPHABET.*readable/)
})
