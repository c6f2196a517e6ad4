import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { unzipSync } from 'fflate'
import t from 'tap'
import { scratchFolder } from '../support/mongod.js'
import { runCli } from '../support/process.js'
import { startTeam } from '../support/team.js'

const { anyone, ann, id, listen, shared } = await startTeam(t)
const WAYPOST_KEY = (await ann.post('/v1/keys', { name: 'cli' })).body.key
const env = { WAYPOST_URL: await listen(), WAYPOST_KEY, WAYPOST_WORKSPACE: id }
const cwd = scratchFolder()
const run = (...args) => runCli(args, env, { cwd })

t.test("the command writes a tag's QR codes, and brings a link back from the trash", async (t) => {
  await shared({ code: 'menu', tags: ['print'] })
  await shared({ code: 'other' })
  await run('qr', 'codes.zip', '--tag', 'print')
  t.strictSame(Object.keys(unzipSync(readFileSync(join(cwd, 'codes.zip')))), ['menu.svg', 'links.csv'])
  await ann.delete('/v1/links/other')
  const trashed = /\b[\da-f]{24}\b/.exec((await run('trash')).stdout)[0]
  t.strictSame([(await run('undelete', trashed)).code, (await anyone.get('/other')).status], [0, 302])
})

t.test('the command prints an invitation that works', async (t) => {
  const token = (await run('invite', 'new@example.com', '--role', 'viewer')).stdout.trim().split('token=')[1]
  t.equal((await anyone.post('/v1/invitations/preview', { token })).body.role, 'viewer')
})
