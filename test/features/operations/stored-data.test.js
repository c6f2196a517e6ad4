import { cpSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { parseLinksFile } from '../../../dist/cli/sync/file.js'
import { migrations } from '../../../dist/plugins/features/operations/migrations/index.js'
import { freshDatabase, scratchFolder } from '../../support/mongod.js'
import { projectPath, runCli } from '../../support/process.js'
import { AGENTS, fixture, PASSWORD, startService, startWithAdmin } from '../../support/service.js'

const samples = readdirSync(projectPath('test/fixtures')).filter((name) => name.startsWith('format-'))
const PUBLIC_URL = 'https://s.example'

t.equal(samples.length, migrations.length, 'every stored-data format has a sample')

for (const sample of samples) {
  const exported = fixture(`${sample}/links.ndjson`)
    .toString()
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))
  const links = exported.map(({ waypostFormat, passwordHash, generated, ...link }) => link)

  t.test(`the database and spool of ${sample} open whole`, async (t) => {
    const { url: MONGODB_URL } = await freshDatabase(t)
    const DATA_DIR = scratchFolder()
    t.equal(
      (await runCli(['restore', projectPath(`test/fixtures/${sample}/database.backup`)], { MONGODB_URL }))
        .code,
      0,
    )
    cpSync(projectPath(`test/fixtures/${sample}/spool`), join(DATA_DIR, 'spool'), { recursive: true })
    const { anyone } = await startService(t, {
      MONGODB_URL,
      DATA_DIR,
      PUBLIC_URL,
      JWT_SECRET: '',
      VISIT_RETENTION_DAYS: '0',
      AUDIT_RETENTION_DAYS: '0',
      TRASH_DAYS: '20000',
    })
    const {
      key,
      recoveryCode: otp,
      madeAt,
      links: count = 5,
      replies = {},
    } = JSON.parse(fixture(`${sample}/about.json`))
    const read = async (path) => (await anyone.get(`/v1/${path}`, { 'x-api-key': key })).body

    t.equal((await anyone.post('/login', { email: 'second@example.com', password: PASSWORD })).status, 200)
    const logIn = async (more) =>
      (await anyone.post('/login', { email: 'admin@example.com', password: PASSWORD, ...more })).status
    if (otp) t.strictSame([await logIn(), await logIn({ otp })], [401, 200])
    // The spool has a later visit than the export.
    const { lastVisitAt, ...busy } = links[0]
    t.hasStrict((await read('links?sort=createdAt')).items, [
      { ...busy, visits: { total: 3, people: 3 } },
      ...links.slice(1),
    ])
    t.equal((await read('links?all=true')).items.length, count)
    for (const [path, reply] of Object.entries(replies)) t.hasStrict(await read(path), reply, path)
    const three = (name) => [{ name, visits: 3 }]
    t.hasStrict(await read(`links/busy/stats?to=${madeAt}`), {
      total: 3,
      referrers: three('news.example'),
      countries: three('US'),
      systems: three('iOS'),
    })
    t.hasStrict(await read(`stats?to=${madeAt}`), {
      total: 4,
      links: [
        { code: 'busy', visits: 3 },
        { code: 'été/🎉', visits: 1 },
      ],
    })
    t.equal((await read(`stats?to=${madeAt}&country=US&os=iOS&tag=a`)).total, 3)
    t.hasStrict(
      (await read('links/busy/visits')).items,
      Array(3).fill({ userAgent: AGENTS.iphone, country: 'US' }),
    )
    t.hasStrict((await read('misses')).items, [{ path: '/lost', visits: 1 }])
    t.equal(
      (await anyone.get('/locked', { authorization: `Basic ${btoa(':sesame')}` })).location,
      'https://example.com/a?b=c%2Bd',
    )
    const capped = async () =>
      (await anyone.get(encodeURI('/été/🎉?x'), { host: 'go.example', 'user-agent': AGENTS.iphone })).location
    t.strictSame([await capped(), await capped()], ['https://example.com/ios?x', 'https://example.com/late'])
  })

  for (const format of ['ndjson', 'csv']) {
    t.test(`the ${format} export of ${sample} imports whole`, async (t) => {
      const { admin } = await startWithAdmin(t, { PUBLIC_URL })
      await admin.post('/v1/domains', { host: 'go.example' })
      await admin.post('/v1/import', fixture(`${sample}/links.${format}`), { 'content-type': 'text/plain' })
      const expected = links.map((link) =>
        format === 'csv' && link.hasPassword ? { ...link, hasPassword: false, disabled: true } : link,
      )
      t.hasStrict((await admin.get('/v1/links?sort=createdAt')).body.items, expected)
    })
  }
}

t.test('the file of links of format-3 syncs, with all but its password', async (t) => {
  const { admin } = await startWithAdmin(t, { PUBLIC_URL })
  await admin.post('/v1/domains', { host: 'go.example' })
  const { links } = parseLinksFile(fixture('format-3/links.yaml'), 'links.yaml')
  const { steps } = (await admin.post('/v1/sync', { name: 'sample', links })).body
  t.strictSame(steps.map(({ code }) => code).sort(), ['busy', 'locked', 'off', 'été/🎉'])
})
