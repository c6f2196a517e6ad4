import { createSigner } from 'fast-jwt'
import { ObjectId } from 'mongodb'
import t from 'tap'
import { DAY_MS } from '../../../dist/plugins/platform/durations.js'
import startLapsePeriods from '../../../dist/plugins/features/operations/migrations/format-3/25-keys-and-lapses.js'
import { startWithAdmin } from '../../support/service.js'

const TEAM = 'a'.repeat(24)
const secret = 'o'.repeat(64)
const groups = { staff: { workspace: TEAM, role: 'owner' }, it: 'admin' }
const { app, anyone, admin, db } = await startWithAdmin(t, {
  JWT_PROVIDERS: JSON.stringify([
    { name: 'company', issuer: 'company', audience: 'links', secret, allow: { groups: ['staff'] }, groups },
  ]),
})
await db
  .collection('workspaces')
  .insertOne({ _id: new ObjectId(TEAM), name: 'Team', members: [], version: 0 })
const users = db.collection('users')

const sign = createSigner({ key: secret, algorithm: 'HS512' })
/** Each token is newer than the one before. */
let lastIssued = Math.floor(Date.now() / 1000) - 100
function withToken(sub, groups, iat = ++lastIssued) {
  const token = sign({ iss: 'company', aud: 'links', sub, groups, iat, exp: lastIssued + 3600 })
  return anyone.with({ authorization: `Bearer ${token}` })
}

async function arrive(sub, groups) {
  const client = withToken(sub, groups)
  const { id } = (await client.get('/v1/me')).body
  const key = (await client.post('/v1/keys', { name: sub })).body
  return {
    id,
    client,
    key,
    keyStatus: async () => (await anyone.get('/v1/links', { 'x-api-key': key.key })).status,
    stayAway: (days) =>
      users.updateOne(
        { _id: new ObjectId(id) },
        { $set: { vouchedAt: new Date(Date.now() - days * DAY_MS) } },
      ),
    membership: async () =>
      (await admin.get(`/v1/workspaces/${TEAM}/members`)).body.items.find((member) => member.id === id),
    role: async () => (await users.findOne({ _id: new ObjectId(id) })).role,
  }
}

t.test("keys and groups' roles lapse without the provider's word, and come back with it", async (t) => {
  const ann = await arrive('ann', ['staff', 'it'])
  const lapsesAt = new Date(lastIssued * 1000 + 30 * DAY_MS).toISOString()
  t.strictSame([ann.key.lapsesAt, (await ann.membership()).lapsesAt], [lapsesAt, lapsesAt])
  const service = (await ann.client.post(`/v1/keys?workspace=${TEAM}`, { name: 'CI', service: true })).body
  const own = (await ann.client.post('/v1/workspaces', { name: 'Own' })).body
  const stored = await app.keys.callerFor(ann.key.key)

  await ann.stayAway(29)
  await app.lapses.lapseOverdue()
  t.strictSame([await ann.keyStatus(), await ann.role()], [200, 'admin'])

  await ann.stayAway(31)
  t.equal(await ann.keyStatus(), 401, 'a key waits for no job')
  t.strictSame((await app.keys.rightsNow(stored)).scopes, [])
  await app.lapses.lapseOverdue()
  t.strictSame([await ann.membership(), await ann.role()], [undefined, 'user'])
  t.equal(
    (await ann.client.get(`/v1/links?workspace=${TEAM}`)).status,
    404,
    'an old token brings nothing back',
  )
  t.equal((await ann.client.get(`/v1/links?workspace=${own.id}`)).status, 200, 'a direct role stays')
  t.equal((await ann.client.get('/v1/keys')).body.items[0].state, 'lapsed')
  t.equal((await ann.client.post(`/v1/keys?workspace=${own.id}`, { name: 'CI', service: true })).status, 403)
  t.equal((await anyone.get('/v1/links', { 'x-api-key': service.key })).status, 200)

  await withToken('ann', ['staff', 'it']).get('/v1/me')
  t.strictSame(
    [await ann.keyStatus(), await ann.role(), (await ann.membership()).role],
    [200, 'admin', 'owner'],
  )
  const entries = await db
    .collection('history')
    .find({ type: 'user', user: new ObjectId(ann.id) }, { sort: { _id: 1 } })
    .toArray()
  t.strictSame(
    entries.map(
      ({ actor, changes }) =>
        `${actor.userName} ${Object.entries(JSON.parse(changes)).map(([name, { to }]) => `${name} ${to}`)}`,
    ),
    ['ann role admin', 'Waypost role user', 'Waypost lapsed true', 'ann lapsed false', 'ann role admin'],
  )
})

t.test('a token that `allow` refuses vouches for nobody', async (t) => {
  const ben = await arrive('ben', ['staff'])
  await ben.stayAway(31)
  await app.lapses.lapseOverdue()
  t.equal((await withToken('ben', ['it']).get('/v1/me')).status, 401)
  t.strictSame([await ben.keyStatus(), await ben.role()], [401, 'user'])
})

t.test('a sign-in by browser vouches, unless it is refused', async (t) => {
  const cat = await arrive('cat', ['staff'])
  const signIn = (groups) => app.identities.forBrowser(app.settings.jwt.providers[0], { sub: 'cat', groups })
  await cat.stayAway(31)
  await app.lapses.lapseOverdue()
  await t.rejects(signIn([]), { statusCode: 403 })
  t.equal(await cat.keyStatus(), 401)
  await signIn(['staff'])
  t.strictSame([await cat.keyStatus(), (await cat.membership()).role], [200, 'owner'])
})

t.test('the holder is told once, in the last week before a lapse', async (t) => {
  const told = []
  app.events.on('key.stopping', ({ name, cause, userIds }) => told.push([name, cause, userIds]))
  const dan = await arrive('dan', ['staff'])
  await dan.stayAway(22)
  await app.lapses.warn()
  t.strictSame(told, [])
  await dan.stayAway(24)
  await app.lapses.warn()
  await app.lapses.warn()
  t.strictSame(told, [['dan', 'lapse', [dan.id]]])
})

t.test("an upgrade starts the period of a provider's users, and of nobody else", async (t) => {
  const eve = await arrive('eve', ['staff'])
  await users.updateOne(
    { _id: new ObjectId(eve.id) },
    { $unset: { vouchedAt: 1 }, $set: { createdAt: new Date(0) } },
  )
  t.equal(await eve.keyStatus(), 401)
  await startLapsePeriods(db)
  t.equal(await eve.keyStatus(), 200)
  t.equal((await users.findOne({ _id: new ObjectId(admin.user.id) })).vouchedAt, undefined)
})
