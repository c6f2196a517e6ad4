import t from 'tap'
import { runCli } from '../support/process.js'
import { AGENTS, startWithAdmin } from '../support/service.js'

const keyOf = async ({ admin }) =>
  (await admin.post('/v1/keys', { name: 'move', scopes: ['read', 'write', 'admin'] })).body.key

t.test('links, rules and visits are pulled from a Shlink API, through failures, and only once', async (t) => {
  let requests = 0
  const flaky = (app) =>
    app.addHook('onRequest', async ({ url }, reply) =>
      url.startsWith('/rest') && ++requests % 9 === 0 ? reply.code(503).send('busy') : undefined,
    )
  const [source, target] = [await startWithAdmin(t, {}, flaky), await startWithAdmin(t)]
  await source.admin.post('/v1/domains', { host: 'go.example', rootUrl: 'https://example.com/home' })
  await source.admin.post('/v1/batch', {
    links: Array.from({ length: 230 }, (_, index) => ({
      code: `n${index}`,
      url: `https://example.com/${index}`,
    })),
  })
  await source.link({
    code: 'a/b',
    domain: 'go.example',
    title: 'Far',
    tags: ['t'],
    maxVisits: 2,
    rules: [{ when: { os: ['iOS'] }, url: 'https://example.com/ios' }],
  })
  await source.link({ code: 'split', rules: [{ split: [{ url: 'a.example', weight: 1 }] }] })
  await source.admin.post('/v1/import', Buffer.from('code,url,clicks\nold,https://example.com/old,40'), {
    'content-type': 'text/csv',
  })
  for (const [offset, length] of [
    [0, 1000],
    [1000, 1000],
    [1500, 800],
  ]) {
    const visits = Array.from({ length }, (_, index) => ({
      at: new Date(Date.now() - 1e9 + (offset + index) * 60_000).toISOString(),
      userAgent: AGENTS.chrome,
      country: 'NP',
    }))
    t.same((await source.admin.post('/v1/links/old/visits', { offset, visits })).body, {
      stored: offset + length,
    })
  }
  t.equal((await source.admin.post('/v1/links/old/visits', { offset: 5000, visits: [] })).status, 400)
  await source.anyone.get('/a/b', { host: 'go.example', referer: 'https://news.example/' })
  await source.anyone.get('/n1')
  await target.link({ code: 'n1', url: 'https://example.com/in-the-way' })

  const env = {
    WAYPOST_URL: await target.listen(),
    WAYPOST_KEY: await keyOf(target),
    SHLINK_API_KEY: await keyOf(source),
  }
  const args = ['import', '--json', '--from-shlink', await source.listen()]
  const pull = async (...more) => JSON.parse((await runCli([...args, ...more], env)).stdout)
  const totals = async () =>
    Promise.all(['old', 'n1'].map(async (code) => (await target.admin.get(`/v1/${code}/count`)).body.data))

  t.has(await pull('--dry-run'), { created: 232, failed: 1, visits: 0 })
  t.equal((await target.admin.get('/v1/links')).body.items.length, 1)
  const first = await pull()
  t.has(first, { created: 232, failed: 1, visits: 2301 })
  t.same(first.errors.map(({ code }) => code).sort(), ['code-taken', 'rule-left-out'])
  t.same(await totals(), [2340, 0])
  t.same((await target.admin.get('/v1/links/old/stats')).body.countries, [{ name: 'NP', visits: 2300 }])
  t.has((await target.admin.get('/v1/links/a%2Fb?domain=go.example')).body, {
    title: 'Far',
    tags: ['t'],
    visits: { total: 1 },
  })
  const far = () => target.anyone.get('/a/b', { host: 'go.example', 'user-agent': AGENTS.iphone })
  t.same([(await far()).location, (await far()).status], ['https://example.com/ios', 410])

  await source.anyone.get('/old')
  t.has(await pull('--on-conflict', 'skip'), { created: 0, skipped: 233, failed: 0, visits: 1 })
  t.same(await totals(), [2341, 0])
  t.equal((await runCli(args, { ...env, SHLINK_API_KEY: 'wrong' })).code, 3)
})
