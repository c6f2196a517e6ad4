import { ObjectId } from 'mongodb'
import t from 'tap'
import { DAY_MS } from '../../../dist/plugins/platform/durations.js'
import { runCli } from '../../support/process.js'
import { outcome, startTeam } from '../../support/team.js'

const { app, anyone, admin, ann, id, join, member, db, settings, signUp } = await startTeam(t, {
  KEY_MAX_DAYS: '30',
})
const inDays = (days) => new Date(Date.now() + days * DAY_MS).toISOString()
const here = `/v1/keys?workspace=${id}`
const using = ({ key }) => anyone.with({ 'x-api-key': key })
const make = async (by, path, fields) => (await by.post(path, { name: 'CI', ...fields })).body
const namesIn = async (by, path) => (await by.get(path)).body.items.map(({ name }) => name)
const url = 'https://example.com/'

t.test('owners see and revoke the keys of their workspace, and admins all keys', async (t) => {
  const ben = await join('ben', 'editor')
  const bound = await make(ben, here, { name: 'bound' })
  const loose = await make(ben, '/v1/keys', { name: 'loose' })
  const service = await make(ann, here, { name: 'service', service: true })
  t.strictSame(await namesIn(ben, here), ['bound'])
  t.strictSame(await namesIn(ann, here), ['bound', 'service'])
  t.strictSame(await namesIn(ann, '/v1/keys'), [])
  const { items } = (await admin.get('/v1/keys?all=true')).body
  t.strictSame(
    items.map((key) => [key.user?.userName, key.createdBy.userName, key.workspaceName, key.role]),
    [
      ['ben', 'ben', 'Marketing', null],
      ['ben', 'ben', null, null],
      [undefined, 'ann', 'Marketing', 'editor'],
    ],
  )
  t.equal((await ann.get('/v1/keys?all=true')).status, 403)

  const revoke = async (by, key) => (await by.delete(`/v1/keys/${key.id}`)).status
  t.strictSame([await revoke(ben, service), await revoke(ann, loose)], [404, 404])
  t.strictSame(
    [await revoke(ann, bound), await revoke(admin, loose), await revoke(ann, service)],
    [204, 204, 204],
  )
  for (const key of [bound, loose, service]) t.equal((await using(key).get('/v1/links')).status, 401)
  const entry = await db.collection('history').findOne({ type: 'key', action: 'deleted', name: 'loose' })
  t.strictSame(
    [entry.actor.userName, String(entry.user), entry.unconfirmed],
    ['admin', ben.user.id, undefined],
  )
})

t.test('a service key outlives its maker, and acts under its own name', async (t) => {
  const cat = await join('cat', 'owner')
  const key = await make(cat, here, { service: true })
  await app.keys.revokePersonal({ userId: cat.user.id, scopes: [] }, new ObjectId(cat.user.id))
  t.equal((await admin.delete(`/v1/users/${cat.user.id}`)).status, 204)
  const link = (await using(key).post('/v1/links', { url, tags: ['a'] })).body
  t.strictSame([link.workspace, link.createdBy], [id, { id: key.id, userName: 'CI' }])
  const [entry] = (await ann.get(`/v1/links/${link.code}/history`)).body.items
  t.strictSame(entry.actor, { id: key.id, userName: 'CI', key: 'CI' })

  const { changeId } = (await using(key).patch('/v1/batch', { filter: { tag: 'a' }, set: { title: 'b' } }))
    .body
  t.equal((await using(key).post('/v1/batch/undo', { changeId })).body.changed, 1, 'also in a job')
  for (const workspace of [ann.user.id, key.id])
    t.equal((await using(key).patch(`/v1/links/${link.code}`, { workspace })).status, 404)
})

t.test('a webhook that a service key made pauses when the key is revoked', async (t) => {
  const key = await make(ann, here, { service: true, role: 'owner' })
  const input = { url, events: ['link.broken'], disabled: true }
  t.equal((await using(key).post('/v1/webhooks', input)).status, 201)
  const isPaused = async () => (await ann.get(`/v1/webhooks?workspace=${id}`)).body.items[0].unconfirmed
  t.equal(await isPaused(), false)
  await ann.delete(`/v1/keys/${key.id}`)
  t.equal(await isPaused(), true)
})

t.test('a service key that cannot be is refused with the cause', async (t) => {
  const dan = await join('dan', 'editor')
  const cause = async (by, path, fields) => {
    const reply = await by.post(path, { name: 'CI', ...fields })
    return reply.body.errors?.[0].reason ?? outcome(reply)
  }
  t.equal((await dan.post(here, { name: 'CI', service: true })).status, 403)
  t.equal(await cause(ann, '/v1/keys', { service: true }), 'needs')
  t.equal(await cause(ann, here, { role: 'viewer' }), 'needs')
  t.equal(await cause(ann, here, { service: true, role: 'viewer', scopes: ['create'] }), 'viewer-only-reads')
  t.equal(await cause(admin, here, { service: true, scopes: ['admin'] }), 'admin-key-in-workspace')
  t.equal(
    outcome(await ann.post(`/v1/keys?workspace=${ann.user.id}`, { name: 'CI', service: true })),
    '412 personal-workspace',
  )
  await ann.delete(member(dan))
})

t.test('keys go with their workspace or on request, each with an entry', async (t) => {
  const eve = await signUp('eve')
  const team = await make(eve, '/v1/workspaces')
  const keys = [
    await make(eve, `/v1/keys?workspace=${team.id}`, { name: 'gone 1', service: true }),
    await make(eve, `/v1/keys?workspace=${team.id}`, { name: 'gone 2' }),
    await make(eve, '/v1/keys', { name: 'gone 3' }),
  ]
  await eve.delete(`/v1/workspaces/${team.id}`)
  t.strictSame(await namesIn(eve, '/v1/keys'), ['gone 3'])
  await app.keys.revokePersonal({ userId: eve.user.id, scopes: [] }, new ObjectId(eve.user.id))
  for (const key of keys) t.equal((await using(key).get('/v1/links')).status, 401)
  t.equal(await db.collection('history').countDocuments({ action: 'deleted', name: /^gone/ }), 3)
})

t.test('no new key lasts longer than KEY_MAX_DAYS, or than the key that makes it', async (t) => {
  const daysOf = ({ expiresAt }) => Math.round((Date.parse(expiresAt) - Date.now()) / DAY_MS)
  t.equal(daysOf(await make(ann, '/v1/keys')), 30)
  t.equal(daysOf(await make(ann, here, { service: true, expiresAt: null })), 30)
  const [{ reason, params }] = (await make(ann, '/v1/keys', { expiresAt: inDays(31) })).errors
  t.strictSame([reason, params], ['key-lives-too-long', { days: 30 }])
  const short = await make(ann, '/v1/keys', { expiresAt: inDays(10) })
  t.equal(daysOf(await make(using(short), here, {})), 10)
  t.equal((await using(short).post(here, { name: 'CI', service: true })).status, 403)
})

t.test("a key's use is noted once a minute", async (t) => {
  const key = await make(admin, '/v1/keys')
  async function noteAfterUse(before) {
    if (before)
      await db.collection('keys').updateOne({ _id: new ObjectId(key.id) }, { $set: { lastUsedAt: before } })
    await using(key).get('/v1/tags')
    return new Date((await admin.get('/v1/keys')).body.items[0].lastUsedAt)
  }
  const start = new Date()
  t.equal(key.lastUsedAt, null)
  t.ok((await noteAfterUse()) >= start)
  const recently = new Date(Date.now() - 5000)
  t.strictSame(await noteAfterUse(recently), recently)
  t.ok((await noteAfterUse(new Date(Date.now() - 61_000))) >= start)
})

t.test("a service key's owners are told once that it will expire", async (t) => {
  const told = []
  app.events.on('key.stopping', (notice) => told.push(notice))
  const key = await make(admin, here, { service: true, expiresAt: inDays(6) })
  await app.lapses.warn()
  await app.lapses.warn()
  t.strictSame(told, [
    { keyId: key.id, name: 'CI', stopsAt: new Date(key.expiresAt), cause: 'expiry', userIds: [ann.user.id] },
  ])
})

t.test('the command makes, lists and revokes a service key', async (t) => {
  const run = (...args) => runCli(['key', ...args], { MONGODB_URL: settings.MONGODB_URL })
  const key = JSON.parse((await run('create-service', id, '--role', 'viewer', '--json')).stdout)
  t.equal((await using(key).get('/v1/links')).status, 200)
  const row = (await run('list')).stdout.split('\n').find((line) => line.startsWith(key.id))
  t.strictSame(row.split(/ {2,}/).slice(1, 6), [
    'Command line',
    '(service viewer)',
    'Marketing',
    'read',
    'active',
  ])
  t.equal((await run('revoke', key.id)).code, 0)
  t.equal((await using(key).get('/v1/links')).status, 401)
})
