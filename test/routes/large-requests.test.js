import t from 'tap'
import { startWithAdmin } from '../support/service.js'

const JSON_TYPE = { 'content-type': 'application/json' }
const empties = (bytes) => `{"links":[${'{},'.repeat(bytes / 3 - 10)}{}]}`
const { anyone, admin, link } = await startWithAdmin(t)

t.test('each route takes a body that fits it, and no structure that none of them has', async (t) => {
  for (const path of ['/login', '/create', '/v1/url', '/v1/keys', '/rest/v3/short-urls'])
    t.equal((await admin.post(path, empties(999_999), JSON_TYPE)).status, 413, path)
  t.hasStrict((await admin.post('/v1/batch', empties(15e6), JSON_TYPE)).body, {
    statusCode: 400,
    errors: [{ field: 'links', message: 'must be a list of at most 1000 items' }],
  })
  const square = JSON.stringify({ rules: Array(300).fill(Array(1000).fill({})) })
  t.matchStrict(await admin.post('/v1/links', square, JSON_TYPE), { status: 413, text: 'objects and lists' })
  t.matchStrict(await admin.post('/v1/links', '['.repeat(99_999), JSON_TYPE), {
    status: 413,
    text: 'levels deep',
  })
  const padding = ' '.repeat(70_000)
  for (const broken of [
    padding,
    `{"url":"a.example"${padding}`,
    `{"__proto__":{}}${padding}`,
    `{}${padding}{}`,
  ])
    t.matchStrict(await admin.post('/v1/links', broken, JSON_TYPE), { status: 400, text: 'not valid JSON' })
  const title = '\ufeffé "\\ 🎉\ufeff'
  t.equal(
    (await admin.post('/v1/links', padding + JSON.stringify({ url: 'a.example', title }), JSON_TYPE)).body
      .title,
    title,
  )
  t.equal(
    (await anyone.post('/v1/url', `{"url":"https://a.example/${'\\u0061'.repeat(8000)}"}`, JSON_TYPE)).status,
    201,
  )
})

t.test('a page of large links is sent as it is read, whole and in order', async (t) => {
  const rules = Array(40).fill({ when: {}, url: `https://example.com/${'r'.repeat(8000)}` })
  const made = []
  for (let index = 0; index < 12; index++)
    made.push(await link({ tags: ['large'], ...(index % 3 && { rules }) }))
  const page = await admin.get('/v1/links?tag=large&sort=createdAt&limit=1000')
  t.strictSame(page.body, { items: made, nextCursor: null })
  t.equal(page.headers['content-length'], undefined)
  const { shortUrls } = (
    await admin.get('/rest/v3/short-urls?tags[]=large&itemsPerPage=50000&orderBy=dateCreated-ASC')
  ).body
  t.strictSame(
    shortUrls.data.map(({ shortCode }) => shortCode),
    made.map(({ code }) => code),
  )
  t.equal(shortUrls.pagination.itemsInCurrentPage, 12)
})

t.test('GraphQL refuses a query that is small to send and huge to check or to answer', async (t) => {
  const aliases = (count, field) =>
    Array.from({ length: count }, (_, index) => `a${index}:${field}`).join(' ')
  const refusal = async (query) => (await admin.post('/graphql', { query })).body.errors?.[0].message
  t.matchStrict(await refusal(`{ me { ${'id '.repeat(1900)} } }`), /repeats its fields/)
  t.matchStrict(
    await refusal(
      `{ stats(interval: hour, from: "2020-01-01T00:00:00Z", to: "2021-01-01T00:00:00Z") { series { ${aliases(100, 'at')} } } }`,
    ),
    /would have over/,
  )
  t.matchStrict(
    await refusal(`{ links(tag: "large") { items { rules { ${aliases(100, 'url')} } } } }`),
    /would have over/,
  )
  t.matchStrict(
    await refusal(`{ __schema { ${aliases(50, 'types { fields { type { fields { name } } } }')} } }`),
    /costs/,
  )
  t.equal(
    await refusal('{ links(tag: "large") { items { code ...on Link { code rules { url } } } } }'),
    undefined,
  )
})
