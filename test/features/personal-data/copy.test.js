import { readFileSync } from 'node:fs'
import { join as joinPath } from 'node:path'
import t from 'tap'
import { scratchFolder } from '../../support/mongod.js'
import { runCli } from '../../support/process.js'
import { outcome, startTeam } from '../../support/team.js'

const { db, admin, anyone, ann, id, member, join, shared, listen } = await startTeam(t)
const bo = await join('bo', 'owner')
const PATH = `/v1/users/${bo.user.id}/data`
const { key } = (await bo.post('/v1/keys', { name: 'laptop' })).body
await bo.post('/v1/links', { url: 'https://example.com/own', code: 'own', password: 'open sesame' })
await shared({ code: 'made', url: 'https://example.com/made' }, bo)
await shared({ code: 'edited', url: 'https://example.com/before' })
await bo.patch('/v1/links/edited', { url: 'https://example.com/after' })
await bo.post(`/v1/invitations?workspace=${id}`, { email: 'cyril@example.com', role: 'viewer' })
await ann.post('/v1/links', { url: 'https://example.com/not-his', code: 'hers' })

t.test('a user gets their own data, with no secret and nobody else in it', async (t) => {
  const { body, text, headers } = await bo.get(PATH)
  t.equal(headers['content-disposition'], `attachment; filename="user-${bo.user.id}.json"`)
  t.hasStrict(body, {
    account: { email: 'bo@example.com', userName: 'bo', hasPassword: true },
    secondFactors: { passkeys: [] },
    keys: [{ name: 'laptop', scopes: ['read', 'write'] }],
    memberships: [{ workspace: id, name: 'Marketing', role: 'owner' }],
    links: [{ code: 'own' }, { code: 'made' }],
  })
  t.equal(body.sessions.length, 1)
  t.hasStrict(body.entriesByUser.slice(-2), [
    { name: 'edited', changes: { url: { to: 'https://example.com/after' } } },
    { type: 'invitation', name: null },
  ])
  const { hash } = await db.collection('keys').findOne({ name: 'laptop' })
  const hidden = [key, hash, bo.token, 'argon2', 'cyril', 'not-his', '"ann"', ann.user.id, admin.user.id]
  t.strictSame(
    hidden.filter((part) => text.includes(part)),
    [],
  )
})

t.test("only an admin gets another's, and that is on record", async (t) => {
  const bound = anyone.with({
    'x-api-key': (await bo.post(`/v1/keys?workspace=${id}`, { name: 'bound' })).body.key,
  })
  const replies = await Promise.all([anyone, ann, bound, admin].map((client) => client.get(PATH)))
  t.strictSame(
    replies.map(({ status }) => status),
    [401, 403, 403, 200],
  )
  t.equal(outcome(await admin.get(`/v1/users/${id}/data`)), '404 not-found')
  t.hasStrict((await admin.get('/v1/audit?all=true&action=exported')).body.items, [
    { name: 'bo', actor: { userName: 'admin' } },
  ])
  t.hasStrict((await bo.get(PATH)).body.entriesAboutUser.at(-1), { action: 'exported', actor: undefined })
})

t.test('of a workspace that they have left, it has only what they did', async (t) => {
  await ann.delete(member(bo))
  await ann.patch('/v1/links/made', { url: 'https://example.com/later' })
  for (const client of [bo, admin]) {
    const { body, text } = await client.get(PATH)
    t.notOk(/\/(before|after|later)|Marketing/.test(text))
    t.strictSame(Object.keys(body.links[1]), ['workspace', 'createdAt'])
    t.strictSame(body.entriesByUser.find(({ name }) => name === 'edited').changes, { url: { changed: true } })
  }
})

t.test("the command writes a user's data and the audit log", async (t) => {
  const { body } = await admin.post('/v1/keys', { name: 'cli', scopes: ['read', 'admin'] })
  const env = { WAYPOST_URL: await listen(), WAYPOST_KEY: body.key }
  const file = joinPath(scratchFolder(), 'bo.json')
  t.hasStrict(await runCli(['user-data', file, '--user', 'Bo@example.com'], env), {
    code: 0,
    stdout: `Wrote ${file}\n`,
  })
  t.equal(JSON.parse(readFileSync(file, 'utf8')).account.id, bo.user.id)
  const { stdout } = await runCli(['audit', '--all', '--type', 'invitation'], env)
  t.matchStrict(stdout, /id,at,.*\r\n.*,bo,,created,invitation,cyril@example.com,.*\r\n$/)
})
