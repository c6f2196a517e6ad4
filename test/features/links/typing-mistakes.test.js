import t from 'tap'
import { startService, startWithAdmin } from '../../support/service.js'

const { admin, link, db, settings } = await startWithAdmin(t)
const url = 'https://example.com/'

t.test('a near miss of a query parameter is refused with the right spelling', async (t) => {
  for (const [method, path, meant] of [
    ['POST', '/v1/import?dryrun=true', 'dryRun'],
    ['POST', '/v1/import?dry_run=true', 'dryRun'],
    ['GET', '/v1/links?tags=x', 'tag'],
    ['GET', '/v1/links?tag[]=x', 'tag'],
    ['GET', '/v1/links?limt=5', 'limit'],
    ['GET', '/v1/stats?timeZone=UTC', 'timezone'],
    ['GET', '/v1/stats?form=2020-01-01T00:00:00Z', 'from'],
    ['DELETE', '/v1/links/a?domian=go.example', 'domain'],
    ['GET', '/rest/v3/short-urls?searchterm=x', 'searchTerm'],
    ['GET', '/yourls-api.php?format=json&keywords=x', 'keyword'],
  ])
    t.matchStrict(
      await admin.send(method, path, method === 'POST' ? [url] : undefined),
      { status: 400, text: `did you mean '${meant}'` },
      path,
    )
  t.strictSame((await admin.get('/v1/links?_=1&ts=2&page=3&top=4&utm_source=x')).body.items, [])
})

t.test('a doubled scheme is refused wherever a destination stands', async (t) => {
  for (const doubled of [
    'https://https://example.com/a',
    'http://https://example.com/a',
    'https://https//example.com/a',
  ]) {
    for (const fields of [
      { url: doubled },
      { url, fallbackUrl: doubled },
      { url, rules: [{ url: doubled }] },
    ])
      t.matchStrict((await admin.post('/v1/links', fields)).body, {
        code: 'invalid-url',
        message: 'did you mean https://example.com/a?',
      })
  }
  t.equal(
    (await link({ url: 'https://archive.example/https://example.com/a' })).url,
    'https://archive.example/https://example.com/a',
  )
})

t.test('a rule that would match everyone or nobody is refused', async (t) => {
  for (const [when, message] of [
    [{ query: {} }, /match everyone/],
    [{ country: ['DE', 'uk'] }, /country\.1.*is GB/],
    [{ country: ['ZZ'] }, /no country/],
    [{ country: ['EU'] }, /no country/],
    [{ language: ['jp'] }, /did you mean ja/],
    [{ ip: ['::ffff:192.0.2.1'] }, /IPv4/],
  ])
    t.matchStrict((await admin.post('/v1/links', { url, rules: [{ when, url }] })).body, {
      statusCode: 400,
      message,
    })
  t.equal(
    (await link({ rules: [{ when: { country: ['XK', 'gb'], language: ['iw', 'fil'] }, url }] })).rules.length,
    1,
  )
})

t.test('a link that was stored with such mistakes still opens, changes and moves', async (t) => {
  await link({ code: 'old', tags: ['old'] })
  const mistakes = { url: 'https://https//example.com/a', rules: [{ when: { country: ['UK'] }, url }] }
  await db
    .collection('links')
    .updateOne({ code: 'old' }, { $set: { ...mistakes, rules: JSON.stringify(mistakes.rules) } })
  const upgraded = await startService(t, { MONGODB_URL: settings.MONGODB_URL })
  t.equal((await upgraded.anyone.get('/old')).location, mistakes.url)
  t.hasStrict((await admin.patch('/v1/links/old', { ...mistakes, title: 'Kept' })).body, {
    ...mistakes,
    title: 'Kept',
  })
  const other = await startWithAdmin(t)
  await other.admin.post('/v1/import', (await admin.get('/v1/export?tag=old')).text, {
    'content-type': 'text/csv',
  })
  t.hasStrict((await other.admin.get('/v1/links/old')).body, mistakes)
})

t.test("the country data's age is shown", async (t) => {
  const { bundled, builtAt } = (await admin.get('/v1/country-data')).body
  const days = Math.floor((Date.now() - Date.parse(builtAt)) / 86_400_000)
  t.equal(bundled, true)
  t.matchStrict((await admin.get('/-/metrics')).text, `waypost_country_data_age_days ${days}`)
})
