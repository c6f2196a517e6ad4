import { ObjectId } from 'mongodb'
import t from 'tap'
import { startService, startWithAdmin } from '../../support/service.js'

const { app, admin, anyone, signUp, db, settings } = await startWithAdmin(t)
const second = await startService(t, { MONGODB_URL: settings.MONGODB_URL })
const ann = await signUp('ann')
const PATH = '/v1/audit?action=sign-in-failed&limit=1000'
const QUARTER_MS = 15 * 60_000

const listed = async () => (await admin.get(`${PATH}&all=true`)).body.items
const someone = (userName) => ({ _id: new ObjectId(), userName })

/** A quarter of an hour may end during a test, so each is looked at alone. */
async function flood(count, failureOf) {
  await Promise.all(
    Array.from({ length: count }, (_, n) =>
      (n % 2 ? app : second.app).audit.recordFailedSignIn({ cause: 'password', ...failureOf(n) }),
    ),
  )
  const entries = await listed()
  const quarters = entries.map(({ at }) => Math.floor(Date.parse(at) / QUARTER_MS))
  return {
    entries,
    counted: entries.reduce((sum, { failures }) => sum + failures.count, 0),
    mostInAQuarter: Math.max(...quarters.map((one) => quarters.filter((other) => other === one).length)),
  }
}

t.beforeEach(async () => {
  await db.collection('sign_in_windows').deleteMany()
  await db.collection('history').deleteMany({ action: 'sign-in-failed' })
})

t.test('admins see a wrong password with its network, and nothing that was typed is kept', async (t) => {
  const tryAs = (email, from) => anyone.post('/login', { email, password: 'not-it-at-all' }, { from })
  await tryAs('ann@example.com', '198.51.100.77')
  await tryAs('my-real-secret@example.com', '2001:db8:7:8::9')
  t.hasStrict(await listed(), [
    { name: '', actor: null, failures: { count: 1, account: 'unknown', network: '2001:db8:7::/48' } },
    { name: 'ann', failures: { count: 1, cause: 'password', account: 'named', network: '198.51.100.0/24' } },
  ])
  t.strictSame((await ann.get(PATH)).body.items, [])
  const stored = await Promise.all(
    ['history', 'sign_in_windows'].map((name) => db.collection(name).find().toArray()),
  )
  t.notOk(/my-real-secret|not-it|100\.77|7:8/.test(JSON.stringify(stored)))
})

t.test('made-up emails from one address are one entry on two instances', async (t) => {
  t.hasStrict(await flood(60, () => ({ address: '203.0.113.9' })), { counted: 60, mostInAQuarter: 1 })
})

t.test('a flood on one account from many networks leaves room for another account', async (t) => {
  const user = someone('target')
  const { counted, mostInAQuarter } = await flood(60, (n) => ({ user, address: `10.0.${n}.1` }))
  t.strictSame([counted, mostInAQuarter], [60, 6])
  const { entries } = await flood(1, () => ({
    user: someone('other'),
    cause: 'passkey',
    address: '::ffff:192.0.2.1',
  }))
  t.hasStrict(entries[0], { name: 'other', failures: { cause: 'passkey', network: '192.0.2.0/24' } })
})

t.test('a flood on many accounts from many networks is bounded, and every failure is counted', async (t) => {
  const causes = ['password', 'second-factor', 'passkey']
  const { entries, ...sums } = await flood(200, (n) => ({
    user: someone(`user ${n}`),
    cause: causes[n % 3],
    address: `10.1.${n}.1`,
  }))
  t.strictSame(sums, { counted: 200, mostInAQuarter: 53 })
  const various = entries.filter(({ failures }) => failures.account === 'various')
  t.strictSame(
    new Set(various.flatMap(({ name, failures }) => [name, failures.network])),
    new Set(['', null]),
  )
})
