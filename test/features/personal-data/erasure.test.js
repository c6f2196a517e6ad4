import { ObjectId } from 'mongodb'
import t from 'tap'
import tiePeople from '../../../dist/plugins/features/operations/migrations/format-3/28-people-in-the-history.js'
import { stepProgress } from '../../support/migration.js'
import { LOOPBACK, startReceiver } from '../../support/receiver.js'
import { eventually, PASSWORD } from '../../support/service.js'
import { startTeam } from '../../support/team.js'

const { app, db, admin, anyone, ann, id, member, join, signUp, shared } = await startTeam(t, LOOPBACK)
const history = db.collection('history')
const erasures = db.collection('user_erasures')
const invite = (email) => ann.post(`/v1/invitations?workspace=${id}`, { email, role: 'editor' })

/** The collections in which anything matches. */
async function holding(pattern) {
  const names = []
  for (const collection of await db.collections())
    if (pattern.test(JSON.stringify(await collection.find().toArray()))) names.push(collection.collectionName)
  return names.sort()
}

/** Brings the next passes forward until all have run. */
const finishErasures = () =>
  eventually(async () => {
    await db
      .collection('tasks')
      .updateOne({ name: 'erase-users', holder: null }, { $set: { dueAt: new Date(0) } })
    await erasures.updateMany({}, { $set: { dueAt: new Date(0) } })
    app.jobs.hurry()
    return (await erasures.countDocuments()) === 0
  })

t.test('nothing of a busy user is left in any collection, and every entry stays', async (t) => {
  const { heard } = await startReceiver(t, ann, ['link.updated'], `?workspace=${id}`)
  await invite('zelda@example.com')
  const zelda = await join('zelda', 'owner')
  const userId = zelda.user.id
  await admin.patch(`/v1/users/${userId}`, { userName: 'Zelda Quux', email: 'quux@example.com' })
  await invite('QUUX@example.com')
  await admin.post(`/v1/users/${userId}/reset`)
  await anyone.post('/login', { email: 'quux@example.com', password: 'wrong-one' }, { from: '198.51.100.7' })
  const laptop = anyone.with({
    'x-api-key': (await zelda.post('/v1/keys', { name: "Zelda's laptop" })).body.key,
  })
  await laptop.post('/v1/links', { url: 'https://example.com/', code: 'own' })
  for (const code of ['kept', 'edited', 'trashed']) await shared({ code }, laptop)
  await laptop.patch(`/v1/batch?workspace=${id}`, { links: [{ code: 'edited' }], set: { title: 'New' } })
  await zelda.delete('/v1/links/trashed')
  await eventually(() => heard().length === 1)

  // What waits for a job or a listener.
  const actor = { id: userId, userName: 'Zelda Quux', key: "Zelda's laptop" }
  const caller = { userId, userName: actor.userName, key: { name: actor.key } }
  await db.collection('tasks').insertOne({ name: 'waiting', data: { caller } })
  await db.collection('host_notices').insertOne({ told: JSON.stringify(heard()[0]), at: new Date() })
  await db.collection('tasks').updateOne({ name: 'tell-conversions' }, { $set: { dueAt: new Date(8e15) } })
  await db.collection('conversions').insertOne({ _id: 'refunded', mend: { id: new ObjectId(), actor } })
  let isListenerDown = true
  app.events.on('links.changed', () => (isListenerDown ? Promise.reject(new Error('Down')) : undefined))
  await zelda.patch('/v1/links/edited', { title: 'Waits in the link' })

  const traces = /zelda|quux/i
  t.strictSame(await holding(traces), [
    'bulk_changes',
    'conversions',
    'deliveries',
    'history',
    'host_notices',
    'invitations',
    'keys',
    'links',
    'tasks',
    'users',
  ])
  const before = await history.distinct('_id')
  t.equal((await admin.delete(`/v1/users/${userId}`)).status, 204)
  await eventually(async () => (await holding(traces)).length === 0)
  isListenerDown = false
  await db.collection('conversions').deleteMany()

  t.equal(await history.countDocuments({ _id: { $in: before } }), before.length)
  t.hasStrict((await ann.get('/v1/links/kept/history')).body.items, [
    { action: 'created', actor: { id: userId, userName: 'A deleted user', key: '' } },
  ])
  t.hasStrict((await ann.get('/v1/links/edited/history')).body.items[0], {
    actor: { id: userId, userName: 'A deleted user', key: null },
    changes: { title: { to: 'Waits in the link' } },
  })
  t.hasStrict((await admin.get('/v1/audit?all=true&action=sign-in-failed')).body.items, [
    { name: 'A deleted user', failures: { count: 1, network: null } },
  ])
  t.strictSame(await history.distinct('actor.userName', { 'actor.id': ann.user.id }), ['ann'])

  await app.audit.record(caller, { type: 'domain', action: 'created', name: 'late.example' })
  await finishErasures()
  t.strictSame(await holding(traces), [], 'a late writer is caught by a later pass')
})

t.test('a namesake, and whoever has a former email now, keep theirs', async (t) => {
  const first = await join('sam', 'viewer')
  await admin.patch(`/v1/users/${first.user.id}`, { email: 'moved@example.com' })
  await invite('sam@example.com')
  const second = await join('sam', 'viewer')
  await admin.delete(`/v1/users/${first.user.id}`)
  await finishErasures()
  t.strictSame(await holding(/moved@/), [])
  t.strictSame(await holding(/sam@/), ['history', 'invitations', 'users'])
  t.hasStrict(await history.findOne({ type: 'user', user: new ObjectId(second.user.id) }), { name: 'sam' })
})

t.test('a crash just after the deletion loses no erasure, and one just before erases nothing', async (t) => {
  const users = db.collection('users')
  for (const name of ['crashed', 'spared']) {
    await signUp(name)
    await app.events.emit('user.deleting', { user: await users.findOne({ userName: name }) })
  }
  await users.deleteOne({ userName: 'crashed' })
  const spared = await users.findOne({ userName: 'spared' })
  await erasures.updateOne({ _id: spared._id }, { $set: { deletedAt: new Date(Date.now() - 2 * 3_600_000) } })
  await finishErasures()
  t.strictSame(await holding(/crashed/), [])
  t.strictSame(await history.distinct('name', { user: spared._id }), ['spared'])
})

t.test('the upgrade ties older entries to their users, and has those who were deleted erased', async (t) => {
  const create = async (userName, email) =>
    (await admin.post('/v1/users', { userName, email, password: PASSWORD })).body
  const renamed = await join('kim', 'viewer')
  await renamed.patch('/v1/me', { userName: 'Kim Lee' })
  const namesake = await create('kim', 'second-kim@example.com')
  const idle = await create('Idle Ida', 'idle-ida@example.com')
  const gone = await join('gwen', 'editor')
  await shared({ code: 'older' }, gone)
  await admin.delete(member(gone))
  // As an earlier release left them.
  for (const user of [idle, gone.user]) {
    await db.collection('users').deleteOne({ _id: new ObjectId(user.id) })
    const deletion = { type: 'user', action: 'deleted', name: user.userName }
    await app.audit.record({ userId: admin.user.id, userName: 'admin' }, deletion)
  }
  await history.updateMany({}, { $unset: { user: 1 } })

  for (let run = 0; run < 2; run++) await tiePeople(db, stepProgress())
  const about = (user) =>
    history
      .find({ user: new ObjectId(user.id) }, { sort: { _id: 1 } })
      .map(({ type, name }) => `${type} ${name}`)
      .toArray()
  t.strictSame(await about(renamed.user), ['user kim', 'member kim', 'user Kim Lee'])
  t.strictSame(await about(namesake), ['user kim'])
  await finishErasures()
  t.strictSame(await holding(/gwen|idle.ida/i), [])
  t.strictSame(await about(namesake), ['user kim'])
})

t.test("taking someone's email and deleting the account takes nobody else out of the log", async (t) => {
  await invite('hire@example.com')
  const mallory = await signUp('mallory')
  await mallory.patch('/v1/me', { email: 'hire@example.com', currentPassword: PASSWORD })
  await mallory.delete('/v1/me')
  await finishErasures()
  t.strictSame(await holding(/hire@/), ['history', 'invitations'])
  t.equal(
    await history.countDocuments({ type: 'invitation', action: 'created', name: 'hire@example.com' }),
    1,
  )
})

t.test("an admin's deletion takes the names of the user's keys too", async (t) => {
  const carol = await signUp('carol')
  await carol.post('/v1/keys', { name: 'carol laptop' })
  await admin.delete(`/v1/users/${carol.user.id}`)
  await finishErasures()
  t.strictSame(await holding(/carol/), [])
})
