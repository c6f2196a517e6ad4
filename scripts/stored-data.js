// Writes a sample of everything that this release stores to test/fixtures/format-<n>/, for later releases to open.
// Run it once for each new stored-data format; a sample that is there is never written again.
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { migrations } from '../dist/plugins/features/operations/migrations/index.js'
import { withTeardown } from '../bench/setting.js'
import { cuttableLine } from '../test/support/load.js'
import { freshDatabase, scratchFolder } from '../test/support/mongod.js'
import { projectPath, runCli, startProcess } from '../test/support/process.js'
import { AGENTS, signUp } from '../test/support/service.js'

const folder = projectPath(`test/fixtures/format-${migrations.length}`)
if (existsSync(folder)) throw new Error(`${folder} is there already`)
mkdirSync(join(folder, 'spool'), { recursive: true })

await withTeardown(async (t) => {
  const { url } = await freshDatabase(t)
  const [line, DATA_DIR] = [await cuttableLine(t, url), scratchFolder()]
  const env = {
    PUBLIC_URL: 'https://s.example',
    ALLOW_SIGNUP: 'true',
    ALLOW_ANONYMOUS: 'true',
    TRUST_PROXY: '127.0.0.1',
  }
  const { anyone, stop } = await startProcess(t, { ...env, MONGODB_URL: line.url, DATA_DIR })
  const admin = await signUp(anyone, 'admin')
  await signUp(anyone, 'second')
  const { key } = (await admin.post('/v1/keys', { name: 'Sample', scopes: ['read', 'admin'] })).body
  await admin.post('/v1/domains', { host: 'go.example', rootUrl: 'https://example.com/home' })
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
    { code: 'off', disabled: true },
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

  // One visit at each stage: summed, stored, and in the spool.
  for (const [path, host] of [['/busy'], ['/été/🎉', 'go.example'], ['/lost']]) await visit(path, host)
  for (const format of ['csv', 'ndjson'])
    writeFileSync(join(folder, `links.${format}`), (await admin.get(`/v1/export?format=${format}`)).bytes)
  await visit('/busy')
  await sleep(1500)
  await runCli(['backup', join(folder, 'database.backup')], { MONGODB_URL: url })
  line.cut()
  await visit('/busy')
  await sleep(200)
  await stop('SIGKILL')
  for (const name of readdirSync(join(DATA_DIR, 'spool')))
    writeFileSync(join(folder, 'spool', name), readFileSync(join(DATA_DIR, 'spool', name)))
  writeFileSync(join(folder, 'about.json'), `${JSON.stringify({ key, madeAt: new Date() }, null, 2)}\n`)
})
