import { MongoClient } from 'mongodb'
import t from 'tap'
import { startSharing } from '../../support/reports.js'
import { startService, startWithAdmin } from '../../support/service.js'

const ids = (reports) => reports.map(({ id }) => id)

t.test("a tag's report follows a rename and a merge, and ends when the tag is deleted", async (t) => {
  const { anyone, ann, admin, id, shared, link, share, read, listed } = await startSharing(t)
  await shared({ code: 'a', tags: ['spring'] })
  await link({ code: 'elsewhere', tags: ['spring'] })
  await anyone.get('/a')
  const report = await share({ tag: 'spring' })
  const another = await share({ tag: 'spring' }, admin.user.id, admin)
  const codes = async (which) => (await read(which)).body.links.map(({ code }) => code).sort()

  await ann.patch(`/v1/tags/spring?workspace=${id}`, { name: 'summer' })
  await shared({ code: 'later', tags: ['spring'] })
  await shared({ code: 'b', tags: ['autumn'] })
  for (const code of ['later', 'b', 'elsewhere']) await anyone.get(`/${code}`)
  t.strictSame([await codes(report), await codes(another)], [['a'], ['elsewhere']])
  t.hasStrict(await listed(), [{ tag: 'summer' }])

  await admin.patch('/v1/tags/summer?all=true', { name: 'autumn' })
  t.strictSame(await codes(report), ['a', 'b'])

  await ann.delete(`/v1/tags/autumn?workspace=${id}`)
  await shared({ code: 'c', tags: ['autumn'] })
  t.strictSame([(await read(report)).status, await listed()], [410, []])
})

t.test('a rename that changes no link leaves the report as it is', async (t) => {
  const { ann, admin, id, shared, share, listed } = await startSharing(t)
  await shared({ code: 'a', tags: ['spring'] })
  await admin.patch('/v1/links/a', { blocked: true })
  await share({ tag: 'spring' })
  t.equal((await ann.patch(`/v1/tags/spring?workspace=${id}`, { name: 'summer' })).status, 403)
  t.hasStrict(await listed(), [{ tag: 'spring' }])
})

t.test("a move ends a link's report for good, and the next one lives", async (t) => {
  const { app, ann, id, shared, share, statuses, listed } = await startSharing(t)
  for (const code of ['a', 'b']) await shared({ code })
  const moved = await share({ code: 'a' })
  const returned = await share({ code: 'b' })
  const events = []
  app.events.on('links.changed', (some) => events.push(...some))
  await ann.patch('/v1/links/a', { workspace: ann.user.id })
  for (const workspace of [ann.user.id, id]) await ann.patch('/v1/links/b', { workspace })
  const next = await share({ code: 'b' })
  t.strictSame(await statuses(moved, returned, next), [410, 410, 200])
  t.strictSame([ids(await listed()), await listed(ann.user.id)], [[next.id], []])
  await app.events.emit('links.changed', [...events])
  t.strictSame(await statuses(next), [200], 'also when the moves are told twice')
})

t.test("a link's report rests while it is in the trash, and never shows its code's next link", async (t) => {
  const { ann, id, shared, share, statuses, listed, restoreLast, purge } = await startSharing(t)
  await shared({ code: 'a' })
  const report = await share({ code: 'a' })
  const others = [await share({}), await share({})]
  await ann.delete('/v1/links/a')
  t.strictSame(await statuses(report), [410])
  const page = (await ann.get(`/v1/reports?workspace=${id}&limit=1`)).body
  const rest = (await ann.get(`/v1/reports?workspace=${id}&cursor=${page.nextCursor}`)).body
  t.strictSame([ids(page.items), ids(rest.items)], [[others[0].id], [others[1].id]])

  await restoreLast()
  t.strictSame([await statuses(report), ids(await listed())], [[200], ids([report, ...others])])
  await purge('a')
  await shared({ code: 'a' })
  t.strictSame([await statuses(report), ids(await listed())], [[410], ids(others)])
})

t.test(
  "a hand-over carries links' reports along, and ends those that would show the heir's links",
  async (t) => {
    const { admin, id, signUp, link, share, statuses, listed, restoreLast } = await startSharing(t)
    const bob = await signUp('bob')
    const eve = await signUp('eve')
    const reports = []
    for (const code of ['a', 'trashed', 'moved']) {
      await link({ code, tags: ['spring'] }, bob)
      reports.push(await share({ code }, bob.user.id, bob))
    }
    for (const subject of [{}, { tag: 'spring' }]) reports.push(await share(subject, bob.user.id, bob))
    await bob.delete('/v1/links/trashed')
    await admin.patch('/v1/links/moved', { workspace: id })
    await admin.delete(`/v1/users/${bob.user.id}?transferTo=${eve.user.id}`)
    t.strictSame(await statuses(...reports), [200, 410, 410, 410, 410])
    t.strictSame(ids(await listed(eve.user.id)), [reports[0].id])

    await admin.delete(`/v1/users/${eve.user.id}?transferTo=${id}`)
    await restoreLast()
    t.strictSame(await statuses(...reports), [200, 200, 410, 410, 410])
    t.strictSame(ids(await listed()), ids(reports.slice(0, 2)))
  },
)

t.test("a deleted user's own reports end, and those that they made for a team go on", async (t) => {
  const { admin, id, join, link, share, statuses, listed } = await startSharing(t)
  const bob = await join('bob', 'editor')
  await link({ code: 'a', tags: ['spring'] }, bob)
  const reports = [await share({}, id, bob)]
  for (const subject of [{}, { tag: 'spring' }, { code: 'a' }])
    reports.push(await share(subject, bob.user.id, bob))
  await admin.delete(`/v1/users/${bob.user.id}`)
  t.strictSame([await statuses(...reports), await listed(bob.user.id)], [[200, 410, 410, 410], []])
  await admin.patch('/v1/links/a', { workspace: id })
  t.strictSame(await statuses(reports[3]), [410])
})

t.test("a domain's report does not come back with a later domain of that name", async (t) => {
  const { admin, share, statuses, listed } = await startSharing(t)
  await admin.post('/v1/domains', { host: 'go.example' })
  const report = await share({ domain: 'go.example' })
  await admin.delete('/v1/domains/go.example')
  await admin.post('/v1/domains', { host: 'go.example' })
  t.strictSame([await statuses(report), await listed()], [[410], []])
})

t.test('an upgrade mends the reports that format 2 left behind', async (t) => {
  const { app, ann, admin, id, db, settings, signUp, shared, link, share } = await startSharing(t)
  const rename = (tag, name) => ann.patch(`/v1/tags/${tag}?workspace=${id}`, { name })
  const tags = ['renamed', 'deleted', 'merged', 'kept']
  for (const tag of [...tags, 'private'])
    for (const end of [1, 2]) await shared({ code: tag + end, tags: [tag] })
  const bob = await signUp('bob')
  await link({ code: 'bobs' }, bob)
  for (const tag of tags) await share({ name: tag, tag })
  await share({ name: 'moved', code: 'kept1' })
  await share({ name: 'left', code: 'bobs' }, bob.user.id, bob)
  const stored = await db
    .collection('reports')
    .find({}, { projection: { revision: 0 } })
    .toArray()

  await rename('renamed', 'between')
  await rename('between', 'final')
  await rename('merged', 'private')
  await ann.delete(`/v1/tags/deleted?workspace=${id}`)
  await shared({ code: 'later', tags: ['renamed', 'deleted'] })
  await ann.patch('/v1/links/kept1', { tags: ['other'] })
  await ann.patch('/v1/links/kept1', { workspace: ann.user.id })
  await admin.delete(`/v1/users/${bob.user.id}`)
  await admin.get('/v1/audit')
  for (const report of stored) await db.collection('reports').replaceOne({ _id: report._id }, report)
  await db.collection('format').updateOne({ _id: 'format' }, { $set: { version: 2 } })
  await app.close()

  const { anyone } = await startService(t, { MONGODB_URL: settings.MONGODB_URL })
  await anyone.patch('/v1/links/kept1', { workspace: id }, ann.headers)
  const { items } = (await anyone.get(`/v1/reports?workspace=${id}`, ann.headers)).body
  t.strictSame(
    items.map(({ name, tag }) => [name, tag]),
    [
      ['renamed', 'final'],
      ['kept', 'kept'],
    ],
  )
  const replies = await Promise.all(stored.map(({ token }) => anyone.get(`/-/reports/${token}`)))
  t.strictSame(
    replies.map(({ status }) => status),
    [200, 410, 410, 200, 410, 410],
  )
})

t.test(
  'an upgrade follows a tag through the history of an erased link, also when it runs twice',
  async (t) => {
    const { app, ann, id, settings, shared, share, purge } = await startSharing(t)
    const client = new MongoClient(settings.MONGODB_URL)
    t.teardown(() => client.close())
    const db = client.db()
    await shared({ code: 'erased', tags: ['old'] })
    await share({ tag: 'old' })
    const report = await db.collection('reports').findOne()
    await ann.patch(`/v1/tags/old?workspace=${id}`, { name: 'new' })
    const entry = await db.collection('history').findOne({ name: 'erased', action: 'updated' })
    await purge('erased')
    await shared({ code: 'later', tags: ['old'] })
    await app.close()
    await db.collection('reports').replaceOne({ _id: report._id }, report)
    await db.collection('history').replaceOne({ _id: entry._id }, entry)

    async function upgrade() {
      await db.collection('format').updateOne({ _id: 'format' }, { $set: { version: 2 } })
      await (await startService(t, { MONGODB_URL: settings.MONGODB_URL })).app.close()
      return db.collection('reports').distinct('tag', { ended: { $exists: false } })
    }
    t.strictSame(await upgrade(), ['new'])
    const { changes } = await db.collection('history').findOne({ _id: entry._id })
    t.strictSame(JSON.parse(changes), { tags: { changed: true } })

    await db.collection('reports').insertOne({ ...report, _id: undefined, token: 'another', tag: 'kept' })
    t.strictSame(await upgrade(), ['kept', 'new'])
  },
)

t.test('what a deleted user left cannot be shared, since nobody answers for it', async (t) => {
  const { admin, link, signUp } = await startWithAdmin(t)
  const gone = await signUp('gone')
  const { code } = await link({}, gone)
  await admin.delete(`/v1/users/${gone.user.id}`)
  for (const subject of [{}, { code }])
    t.equal(
      (await admin.post(`/v1/reports?workspace=${gone.user.id}`, { name: 'Left', ...subject })).body.reason,
      'no-such-workspace',
    )
})
