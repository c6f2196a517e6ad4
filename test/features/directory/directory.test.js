import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { ObjectId } from 'mongodb'
import t from 'tap'
import { openStore } from '../../../dist/plugins/features/directory/store.js'
import { storeFoldersOf } from '../../../dist/plugins/features/directory/store-folders.js'
import { createFeed } from '../../../dist/plugins/features/links/feed.js'
import { cuttableLine } from '../../support/load.js'
import { freshDatabase, scratchFolder } from '../../support/mongod.js'
import { runCli } from '../../support/process.js'
import { eventually, startListening, startService } from '../../support/service.js'

const url = 'https://example.com/'

const foldersOf = ({ settings, db }) => storeFoldersOf(settings.DATA_DIR, db.databaseName)
const leadsTo = async ({ anyone }, path) => (await anyone.head(path)).location

async function metricOf({ app }, name) {
  const lines = (await app.metrics.registry.metrics()).split('\n')
  return Number(lines.find((line) => line.startsWith(`${name} `))?.slice(name.length))
}
const untilServing = (service) => eventually(() => metricOf(service, 'waypost_directory_serving'), 30_000)

async function startAgain(t, { settings }, more) {
  return startService(t, { ...settings, ...more }, undefined, { ownsServer: true })
}

async function startSecond(t, first) {
  const second = await startAgain(t, first, { DATA_DIR: scratchFolder() })
  await untilServing(second)
  return second
}

t.test('on another instance, a new link works at once, and an edit or a delete follows', async (t) => {
  const first = await startListening(t)
  const second = await startSecond(t, first)
  const arrived = []
  for (let index = 0; index < 30; index++) {
    await second.anyone.head(`/c${index}`)
    await first.link({ code: `c${index}` })
    arrived.push(await leadsTo(second, `/c${index}`))
  }
  t.strictSame(arrived, Array(30).fill(url))

  await first.admin.patch('/v1/links/c0', { url: `${url}new` })
  await first.admin.delete('/v1/links/c1')
  t.strictSame([await leadsTo(first, '/c0'), await leadsTo(first, '/c1')], [`${url}new`, undefined])
  await eventually(async () => (await leadsTo(second, '/c1')) === undefined)
  t.equal(await leadsTo(second, '/c0'), `${url}new`)
  t.ok((await metricOf(second, 'waypost_directory_bytes')) > 0)
  t.equal(await metricOf(second, 'waypost_directory_keys'), 29)
})

t.test('a write whose process ended before it could publish still arrives, however late', async (t) => {
  const service = await startListening(t)
  const { db, link } = service
  await link({ code: 'old' })
  await untilServing(service)
  const stored = await db.collection('links').findOne({ code: 'old' })
  const longAgo = new Date(Date.now() - 86_400_000)

  const changes = JSON.stringify({ url: { from: url, to: `${url}late` } })
  const event = { id: new ObjectId(), at: longAgo, action: 'updated', actor: null, link: stored._id, changes }
  const about = { revision: 1, code: 'old', domain: '', workspaces: [stored.owner] }
  const $set = { url: `${url}late`, revision: 1, updatedAt: longAgo, outbox: [{ ...event, ...about }] }
  await db.collection('links').updateOne({ _id: stored._id, key: stored.key }, { $set })
  t.ok(await eventually(async () => (await leadsTo(service, '/old')) === `${url}late`), 'an edit')

  const _id = new ObjectId()
  await db.collection('feed_intents').insertOne({ links: [_id], at: new Date(), lookedAt: longAgo })
  await eventually(() => db.collection('feed_intents').findOne({ links: _id, lookedAt: { $gt: longAgo } }))
  await db.collection('links').insertOne({ ...stored, _id, code: 'late', key: '/late' })
  t.ok(await eventually(async () => (await leadsTo(service, '/late')) === url), 'a new link')
  t.equal(await metricOf(service, 'waypost_directory_differences_total{outcome="mended"}'), 0)
})

t.test('a follower of the feed misses nothing that several writers publish at once', async (t) => {
  const { db } = await freshDatabase(t)
  const follower = createFeed(db)
  let position = await follower.join()
  const seen = new Set()
  async function follow() {
    for (let isLast = false; !isLast;) {
      const page = await follower.readAfter(position)
      for (const key of page.keys) seen.add(key)
      position = page.position
      isLast = page.isLast
    }
  }
  async function write(writer) {
    const feed = createFeed(db)
    for (let lot = 0; lot < 20; lot++)
      await feed.publish(
        Array.from({ length: lot === 7 ? 2500 : 1 }, (_, index) => `/${writer}-${lot}-${index}`),
      )
  }
  let isWriting = true
  const writing = Promise.all([0, 1, 2, 3].map(write)).finally(() => (isWriting = false))
  while (isWriting) await follow()
  await writing
  await follow()
  t.equal(seen.size, 4 * 2519)
})

t.test('a store that cannot be trusted is rebuilt, and visitors are served meanwhile', async (t) => {
  const first = await startListening(t)
  for (let index = 0; index < 3; index++) await first.link({ code: `c${index}`, url: url + index })
  await untilServing(first)
  await first.app.close()
  const { db } = await freshDatabase(t)
  const own = db.client.db(first.db.databaseName)
  const fileOf = () => join(foldersOf(first).newest(), 'data.mdb')

  const other = await startListening(t)
  await other.link({ code: 'c0', url: `${url}foreign` })
  await untilServing(other)
  await other.anyone.head('/c0')
  await other.app.close()

  const faults = [
    ['overwritten', 'damaged', () => writeFileSync(fileOf(), Buffer.alloc(40_000, 0x5a))],
    ['cut short', 'damaged', () => writeFileSync(fileOf(), readFileSync(fileOf()).subarray(0, 9000))],
    [
      'with one letter changed',
      'damaged',
      () =>
        writeFileSync(fileOf(), readFileSync(fileOf(), 'latin1').replaceAll(`${url}0`, `${url}X`), 'latin1'),
    ],
    ['of another database', 'stale', () => cpSync(join(foldersOf(other).newest(), 'data.mdb'), fileOf())],
    ['behind what the feed remembers', 'stale', () => own.collection('feed').deleteMany()],
    ['removed', 'missing', () => rmSync(foldersOf(first).root, { recursive: true })],
  ]
  for (const [name, reason, cause] of faults) {
    await cause()
    const service = await startAgain(t, first)
    const destinations = new Set()
    await eventually(async () => {
      destinations.add(await leadsTo(service, '/c0'))
      return metricOf(service, `waypost_directory_builds_total{reason="${reason}"}`)
    }, 30_000)
    await untilServing(service)
    destinations.add(await leadsTo(service, '/c0'))
    t.strictSame([...destinations], [`${url}0`], name)
    await service.app.close()
  }
})

t.test('a backup that is restored into a new installation is served at once', async (t) => {
  const source = await startListening(t)
  await source.link({ code: 'a' })
  const file = join(scratchFolder(), 'backup')
  await runCli(['backup', file], source.settings)
  const fresh = await startService(t)
  await untilServing(fresh)
  await fresh.app.close()
  t.equal((await runCli(['restore', file], fresh.settings)).code, 0)

  const service = await startAgain(t, fresh)
  t.equal(await leadsTo(service, '/a'), url)
  t.ok(await eventually(() => metricOf(service, 'waypost_directory_builds_total{reason="stale"}')))
})

t.test('a store that is behind does not undo a takedown while the database is slow', async (t) => {
  const service = await startListening(t)
  const { app, admin, anyone, link } = service
  await link({ code: 'a' })
  await untilServing(service)
  await anyone.head('/a')
  const { withKeys } = app.links.addresses
  app.links.addresses.withKeys = async function* (keys) {
    // A slow database.
    await sleep(1500)
    yield* withKeys(keys)
  }
  await admin.patch('/v1/links/a', { blocked: true })
  t.equal((await anyone.head('/a')).status, 410)
})

t.test('the comparison mends and counts what was changed by hand', async (t) => {
  const first = await startListening(t)
  for (const code of ['changed', 'removed', 'same']) await first.link({ code })
  await untilServing(first)
  await first.anyone.head('/same')
  const links = first.db.collection('links')
  await links.updateOne({ code: 'changed', key: '/changed' }, { $set: { url: `${url}by-hand` } })
  const removed = await links.findOneAndDelete({ key: '/removed' })
  await links.insertOne({ ...removed, _id: new ObjectId(), code: 'added', key: '/added' })
  await first.app.close()
  // Its next round would start in a minute.
  const store = openStore(foldersOf(first).newest())
  store.note({ comparison: { after: '', dueAt: 0 } })
  await store.close()

  const service = await startAgain(t, first)
  const mended = () => metricOf(service, 'waypost_directory_differences_total{outcome="mended"}')
  t.equal(await eventually(mended, 30_000), 3)
  t.strictSame(await Promise.all(['/changed', '/removed', '/added'].map((path) => leadsTo(service, path))), [
    `${url}by-hand`,
    undefined,
    url,
  ])
})

t.test('no guarded destination or hash is in the file, and an erased one leaves it', async (t) => {
  const service = await startListening(t)
  const { admin, link } = service
  await untilServing(service)
  await link({ code: 'locked', url: `${url}guarded-1`, password: 'sesame' })
  await link({ code: 'capped', url: `${url}guarded-2`, maxVisits: 3, rules: [{ url: `${url}guarded-3` }] })
  await link({ code: 'open', url: `${url}erased` })
  await service.anyone.head('/open')
  function onDisk() {
    const { root } = foldersOf(service)
    const files = readdirSync(root, { recursive: true }).filter((name) => name.endsWith('data.mdb'))
    return files.map((name) => readFileSync(join(root, name), 'latin1')).join('')
  }
  const has = (text) => onDisk().includes(text)
  t.strictSame(['guarded', 'argon2', 'erased'].map(has), [false, false, true])

  await admin.delete('/v1/links/open?purge=true')
  await eventually(() => metricOf(service, 'waypost_directory_builds_total{reason="cleaning"}'), 30_000)
  await eventually(() => readdirSync(foldersOf(service).root).length === 1)
  t.equal(has('erased'), false)
})

t.test('without the database, a store serves only until it is too old', async (t) => {
  const line = await cuttableLine(t, (await freshDatabase(t)).url)
  const service = await startListening(t, { MONGODB_URL: line.url, DIRECTORY_MAX_AGE: '12s' })
  await service.link({ code: 'button', confirm: true })
  await service.link({ code: 'a' })
  await untilServing(service)
  await service.anyone.head('/a')
  line.cut()
  t.hasStrict(await service.anyone.post('/button', { pass: 'p'.repeat(22) }), { status: 303, location: url })
  const statusOf = async (path) => (await service.anyone.head(path)).status
  t.strictSame([await statusOf('/a'), await statusOf('/unknown')], [302, 503])
  await eventually(async () => (await statusOf('/a')) === 503, 30_000)
  t.ok((await metricOf(service, 'waypost_directory_lag_seconds')) >= 12)
  line.mend()
  t.ok(await eventually(async () => (await statusOf('/a')) === 302, 30_000))
})
