import { readFileSync } from 'node:fs'
import t from 'tap'
import { LANGUAGES } from '../../../dist/plugins/platform/languages.js'
import { cuttableLine } from '../../support/load.js'
import { freshDatabase } from '../../support/mongod.js'
import { projectPath } from '../../support/process.js'
import { BROWSER, eventually, startListening, startService } from '../../support/service.js'
import { outcome, startTeam } from '../../support/team.js'

const WARNING = readFileSync(projectPath('public/errors/410-taken-down.html'), 'utf8')
const blockOf = ({ body: { blocked, blockedReason, blockCauses } }) => [blocked, blockedReason, blockCauses]

t.test('every way to a blocked link gives the warning, also while the database is away', async (t) => {
  const line = await cuttableLine(t, (await freshDatabase(t)).url)
  const { anyone, admin, link } = await startListening(t, { MONGODB_URL: line.url })
  const fallbackUrl = 'https://example.com/instead'
  await link({ code: 'bad', aliases: [{ code: 'alias' }], forwardPath: true, fallbackUrl })
  await link({ code: 'locked', password: 'open sesame', maxVisits: 3, startsAt: '2099-01-01T00:00:00Z' })
  await link({ code: 'hosted', url: 'https://bad.example/' })
  await link({ code: 'off', disabled: true })
  for (const code of ['bad', 'locked'])
    await admin.patch(`/v1/links/${code}`, { blocked: true, blockedReason: 'A fake bank' })
  await admin.post('/v1/blocklist', { host: 'bad.example' })

  async function expectWarnings() {
    for (const path of ['/bad', '/alias', '/bad/deep/er', '/bad+', '/alias+', '/locked', '/hosted']) {
      const { status, text } = await anyone.get(path, BROWSER)
      t.strictSame([status, text], [410, WARNING], path)
    }
  }
  await expectWarnings()
  t.equal((await anyone.post('/locked', { password: 'open sesame' }, BROWSER)).text, WARNING)
  t.hasStrict((await anyone.get('/bad')).body, { statusCode: 410, code: 'gone', reason: 'taken-down' })
  t.equal((await anyone.get('/off')).body.reason, undefined)
  t.matchStrict((await anyone.get('/off', BROWSER)).text, 'This link has ended')
  for (const { tag, t: translate } of LANGUAGES) {
    const { text } = await anyone.get('/bad', { ...BROWSER, 'accept-language': tag })
    t.ok(text.includes(`lang="${tag}"`) && text.includes(translate('This link was taken down')), tag)
  }

  line.cut()
  await eventually(async () => (await anyone.get('/-/ready')).status === 503)
  await expectWarnings()
  t.equal((await anyone.get('/-/report', BROWSER)).status, 200)
  const refused = await anyone.post('/-/report', { link: 'localhost/bad', text: 'typed' }, BROWSER)
  t.matchStrict(refused, { status: 503, text: /was not sent[^]*<textarea[^>]*>\ntyped/ })
  line.mend()
})

t.test('a workspace reads why its link is blocked, and only an admin writes that', async (t) => {
  const { admin, ann, link } = await startTeam(t)
  await link({ code: 'a', url: 'https://www.bad.example/' }, ann)
  const read = async () => blockOf(await ann.get('/v1/links/a'))
  const change = async (fields, by = admin) => outcome(await by.patch('/v1/links/a', fields))

  t.equal(await change({ blockedReason: 'Mine' }, ann), '403 forbidden')
  t.equal(await change({ blockedReason: 'Why' }), '400 invalid-parameter')
  t.equal(await change({ blocked: false, blockedReason: 'Why' }), '400 invalid-parameter')
  t.equal(await change({ blocked: true, blockedReason: 'x'.repeat(501) }), '400 invalid-parameter')
  t.strictSame(await read(), [false, null, null])

  await admin.post('/v1/blocklist', { host: 'bad.example' })
  t.strictSame(await read(), [true, 'bad.example', { byAdmin: false, hosts: ['bad.example'] }])
  await change({ blocked: true, blockedReason: ' Phishing ' })
  t.strictSame(await read(), [true, 'Phishing', { byAdmin: true, hosts: ['bad.example'] }])
  await admin.delete('/v1/blocklist/bad.example')
  await change({ blockedReason: 'Fraud' })
  t.strictSame(await read(), [true, 'Fraud', { byAdmin: true, hosts: [] }])
  const query = '{ link(code: "a") { blockedReason blockCauses { byAdmin } } }'
  t.strictSame((await ann.post('/graphql', { query })).body.data.link, {
    blockedReason: 'Fraud',
    blockCauses: { byAdmin: true },
  })

  await change({ blocked: false })
  t.strictSame(await read(), [false, null, null])
  const [{ id, changes }] = (await ann.get('/v1/links/a/history')).body.items
  t.strictSame(changes, { blocked: { from: true, to: false }, blockedReason: { from: 'Fraud', to: null } })
  t.equal((await admin.post('/v1/links/a/revert', { id })).body.blockedReason, 'Fraud')
  await change({ blockedReason: null })
  t.strictSame(await read(), [true, null, { byAdmin: true, hosts: [] }])
})

t.test('security.txt is served once there is a contact', async (t) => {
  const path = '/.well-known/security.txt'
  t.equal((await (await startService(t)).anyone.get(path)).status, 404)
  const { anyone } = await startService(t, { SECURITY_CONTACT: 'security@example.com' })
  const { headers, text } = await anyone.get(path)
  t.equal(headers['content-type'], 'text/plain; charset=utf-8')
  const [, expires] = /^Contact: mailto:security@example\.com\nExpires: (\S+Z)\n$/.exec(text)
  t.equal(Math.ceil((Date.parse(expires) - Date.now()) / 86_400_000), 30)
})

t.test('a reason comes back with an undo, is exported, and keeps an imported link closed', async (t) => {
  const { admin, ann, link } = await startTeam(t)
  await link({ code: 'a' })
  const links = [{ code: 'a' }]
  await admin.patch('/v1/batch', { links, set: { blocked: true, blockedReason: 'A fake bank' } })
  const { changeId } = (await admin.patch('/v1/batch', { links, set: { blocked: false } })).body
  await admin.post('/v1/batch/undo', { changeId })
  t.strictSame(blockOf(await admin.get('/v1/links/a')), [true, 'A fake bank', { byAdmin: true, hosts: [] }])

  const { text } = await admin.get('/v1/export?format=csv')
  t.matchStrict(text, /,blockedReason\r\n.*,A fake bank\r\n$/)
  await ann.post('/v1/import', text.replace('\r\na,', '\r\nb,'), { 'content-type': 'text/csv' })
  t.hasStrict((await ann.get('/v1/links/b')).body, { disabled: true, blocked: false, blockedReason: null })
})
