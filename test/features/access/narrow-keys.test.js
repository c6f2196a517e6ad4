import t from 'tap'
import { startWithAdmin, withKey } from '../../support/service.js'
import { outcome } from '../../support/team.js'

const { anyone, admin, link, signUp } = await startWithAdmin(t, { ALLOW_ANONYMOUS: 'false' })
const ann = await signUp('ann')
const bot = await withKey(anyone, ann, ['create'])

t.test('a key that only creates is never given an existing link to the same URL', async (t) => {
  const url = 'https://example.com/known'
  const { data: code } = (await ann.post('/v1/url', { url })).body
  const yourls = async (client) =>
    (
      await anyone.get(
        `/yourls-api.php?action=shorturl&format=json&url=${url}&signature=${client.headers['x-api-key']}`,
      )
    ).body.url.keyword
  const codes = [
    code,
    (await bot.post('/v1/url?owned=true', { url })).body.data,
    (await bot.post('/rest/v3/short-urls', { longUrl: url, findIfExists: true })).body.shortCode,
    await yourls(bot),
  ]
  t.equal(new Set(codes.filter(Boolean)).size, 4)
  const reader = await withKey(anyone, ann, ['create', 'read'])
  t.equal((await reader.post('/v1/url', { url })).status, 200, 'one that also reads is')
})

t.test('it takes neither the code of a link in the trash nor the visitors of a live one', async (t) => {
  await link({ code: 'old' }, ann)
  await ann.delete('/v1/links/old')
  await link({ code: 'docs', forwardPath: true }, ann)
  for (const code of ['old', 'docs/start']) {
    const input = { url: 'https://example.com/other', code }
    t.equal(outcome(await bot.post('/v1/links', input)), '409 code-taken', code)
    t.equal(outcome(await ann.post('/v1/links', input)), 201, 'which its user may')
  }
})

t.test("it repeats only its own requests, and learns nothing of the link's later changes", async (t) => {
  const input = { url: 'https://example.com/first' }
  const headers = { 'idempotency-key': 'one' }
  const anns = (await ann.post('/v1/links', input, headers)).body
  const first = (await bot.post('/v1/links', input, headers)).body
  t.not(first.code, anns.code)
  await anyone.get(`/${first.code}`)
  await ann.patch(`/v1/links/${first.code}`, {
    code: 'renamed',
    url: 'https://example.com/later',
    notes: 'secret',
  })
  t.strictSame((await bot.post('/v1/links', input, headers)).body, first)
})

t.test("an admin's key that only creates adds no domain on the way", async (t) => {
  const key = await withKey(anyone, admin, ['create', 'admin'])
  t.equal(
    (await key.post('/rest/v3/short-urls', { longUrl: 'https://example.com/', domain: 'new.example' }))
      .status,
    400,
  )
  t.strictSame((await admin.get('/v1/domains')).body.items, [])
})

t.test('a key that only reports conversions cannot read an order by repeating its id', async (t) => {
  const shop = await withKey(anyone, ann, ['conversions'])
  async function clickOn(code) {
    await link({ code, trackConversions: true }, ann)
    return (await anyone.get(`/${code}`)).location.split('wp_click=')[1]
  }
  const order = { clickId: await clickOn('one'), name: 'sale', externalId: '7', value: 900, currency: 'EUR' }
  const first = await shop.post('/v1/conversions', order)
  t.equal(first.status, 201)
  t.strictSame((await shop.post('/v1/conversions', order)).body, first.body)
  const { status, body } = await shop.post('/v1/conversions', {
    clickId: await clickOn('two'),
    name: 'sale',
    externalId: '7',
  })
  t.strictSame([status, body.value, body.code], [200, null, 'two'])
})
