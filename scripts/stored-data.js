// Writes a sample of everything that this release stores to test/fixtures/format-<n>/, for later releases to open.
// Run it once for each new stored-data format; a sample that is there is never written again.
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { migrations } from '../dist/plugins/features/operations/migrations/index.js'
import { expectOk, withTeardown } from '../bench/setting.js'
import { cuttableLine } from '../test/support/load.js'
import { addTotp } from '../test/support/factors.js'
import { freshDatabase, scratchFolder } from '../test/support/mongod.js'
import { projectPath, runCli, startProcess } from '../test/support/process.js'
import { AGENTS, eventually, signUp } from '../test/support/service.js'

const folder = projectPath(`test/fixtures/format-${migrations.length}`)
if (existsSync(folder)) throw new Error(`${folder} is there already`)
mkdirSync(join(folder, 'spool'), { recursive: true })

/** Gives a shared workspace one of each thing, and returns what the API then says of them. */
async function sampleTeam(admin, member, visit) {
  const url = 'https://example.com/shop'
  const { id } = await expectOk(admin.post('/v1/workspaces', { name: 'Team' }))
  const make = (path, body) => expectOk(admin.post(`/v1/${path}?workspace=${id}`, body))
  await expectOk(admin.put(`/v1/workspaces/${id}/members/${member.user.id}`, { role: 'editor' }))
  await make('links', { code: 'shop', url, trackConversions: true })
  await make('links', { code: 'deleted', url })
  await expectOk(member.patch('/v1/links/shop', { title: 'Shop' }))
  await expectOk(member.delete('/v1/links/deleted'))
  const clickId = new URL((await visit('/shop?wp_qr=1')).location).searchParams.get('wp_click')
  await expectOk(admin.post('/v1/conversions', { clickId, name: 'sale', value: 1250, currency: 'EUR' }))
  await make('reports', { name: 'Spring' })
  await make('webhooks', { url, events: ['link.created'], disabled: true })
  await expectOk(admin.post('/v1/invitations', { email: 'third@example.com', workspace: id }))
  await expectOk(admin.post('/v1/blocklist', { host: 'bad.example' }))
  await make('sync', { name: 'handbook', links: [{ code: 'wiki', url, aliases: [{ code: 'docs' }] }] })
  await make('keys', { name: 'CI', service: true, scopes: ['create'] })
  await expectOk(admin.patch('/v1/links/wiki', { notes: 'For new people' }))
  await admin.post('/-/report', { link: 'https://s.example/wiki' })
  const range = [-1, 1].map((days) => new Date(Date.now() + days * 86_400_000).toISOString())
  const paths = [
    ...['links', 'trash', 'audit', 'reports', 'webhooks', 'visits', 'keys'].map(
      (path) => `${path}?workspace=${id}`,
    ),
    `stats?workspace=${id}&from=${range[0]}&to=${range[1]}`,
    `workspaces/${id}/members`,
    'links/shop/history',
    'blocklist',
    'abuse-reports',
    'domains',
  ]
  const replies = {}
  for (const path of paths) replies[path] = await expectOk(admin.get(`/v1/${path}`))
  return replies
}

await withTeardown(async (t) => {
  const { url, db } = await freshDatabase(t)
  const line = await cuttableLine(t, url)
  const DATA_DIR = scratchFolder()
  const env = {
    PUBLIC_URL: 'https://s.example',
    ALLOW_SIGNUP: 'true',
    ALLOW_ANONYMOUS: 'true',
    TRUST_PROXY: '127.0.0.1',
    TRASH_DAYS: '20000',
  }
  const { anyone, stop } = await startProcess(t, { ...env, MONGODB_URL: line.url, DATA_DIR })
  const admin = await signUp(anyone, 'admin')
  const second = await signUp(anyone, 'second')
  const { key } = (await admin.post('/v1/keys', { name: 'Sample', scopes: ['read', 'write', 'admin'] })).body
  await admin.post('/v1/domains', {
    host: 'go.example',
    rootUrl: 'https://example.com/home',
    aliases: ['www.go.example'],
    assetLinks: [{ relation: [] }],
  })
  await anyone.post('/v1/url', { url: 'https://example.com/anonymous' })
  const terms = {
    startsAt: '2020-01-01T00:00:00Z',
    expiresAt: '2999-01-01T00:00:00Z',
    maxVisits: 2,
    fallbackUrl: 'https://example.com/late',
  }
  const rules = [{ when: { os: ['iOS'] }, split: [{ url: 'https://example.com/ios', weight: 1 }] }]
  const links = [
    { code: 'busy', title: '=Café', tags: ['a', 'b'] },
    { code: 'locked', password: 'sesame' },
    {
      code: 'été/🎉',
      domain: 'go.example',
      ...terms,
      rules,
      redirectStatus: 307,
      forwardQuery: true,
      crawlable: false,
    },
    {
      code: 'off',
      disabled: true,
      forwardPath: true,
      confirm: true,
      card: { title: 'A card' },
      externalId: 'order-1',
    },
  ]
  await admin.post('/v1/batch', {
    links: links.map((link) => ({ url: 'https://example.com/a?b=c%2Bd', ...link })),
  })
  const visit = (path, host = 's.example') =>
    anyone.get(encodeURI(path), {
      host,
      'user-agent': AGENTS.iphone,
      referer: 'https://news.example/',
      'x-forwarded-for': '8.8.8.8',
    })

  const [recoveryCode] = (await addTotp(admin)).recoveryCodes
  const replies = await sampleTeam(admin, second, visit)

  // One visit at each stage: summed, stored, and in the spool.
  for (const [path, host] of [['/busy'], ['/été/🎉', 'go.example'], ['/lost']]) await visit(path, host)
  for (const format of ['csv', 'ndjson', 'yaml'])
    writeFileSync(join(folder, `links.${format}`), (await admin.get(`/v1/export?format=${format}`)).bytes)
  const batches = db.collection('visit_batches')
  const earlier = await batches.distinct('_id')
  await visit('/busy')
  await eventually(() => batches.findOne({ _id: { $nin: earlier } }))
  const spool = join(DATA_DIR, 'spool')
  await eventually(() => readdirSync(spool).length === 0)
  await runCli(['backup', join(folder, 'database.backup')], { MONGODB_URL: url })
  line.cut()
  await visit('/busy')
  await eventually(() => readdirSync(spool).some((name) => statSync(join(spool, name)).size > 0))
  await stop('SIGKILL')
  for (const name of readdirSync(spool))
    writeFileSync(join(folder, 'spool', name), readFileSync(join(spool, name)))
  writeFileSync(
    join(folder, 'about.json'),
    `${JSON.stringify({ key, madeAt: new Date(), links: 7, recoveryCode, replies }, null, 2)}\n`,
  )
})
