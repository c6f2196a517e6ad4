import assert from 'node:assert'
import fc from 'fast-check'
import { ObjectId } from 'mongodb'
import t from 'tap'
import { DAY_MS, HOUR_MS } from '../../../dist/plugins/platform/durations.js'
import { BatchWriter, subjectOf } from '../../../dist/plugins/features/visits/capture/batch.js'
import { createLedger } from '../../../dist/plugins/features/visits/fold/ledger.js'
import { Distinct } from '../../../dist/plugins/features/visits/queries/distinct.js'
import { startSharing } from '../../support/reports.js'
import { AGENTS, startWithAdmin } from '../../support/service.js'

const QUARTER_MS = 900_000
const MIB = 2 ** 20
const today = Math.floor(Date.now() / DAY_MS) * DAY_MS
const time = (ms) => new Date(ms).toISOString()
const rangeOf = (from, to) => `from=${time(from)}&to=${time(to)}`

async function storedRollups(db, filter = {}) {
  const $group = { _id: null, count: { $sum: 1 }, bytes: { $sum: { $bsonSize: '$$ROOT' } } }
  const [{ count = 0, bytes = 0 } = {}] = await db
    .collection('visit_rollups')
    .aggregate([{ $match: filter }, { $group }])
    .toArray()
  return { count, bytes }
}

/** Gives what `work` gives while a collection lacks some of its documents. */
async function without(collection, filter, work) {
  const removed = await collection.find(filter).toArray()
  await collection.deleteMany(filter)
  const result = await work()
  await collection.deleteMany(filter)
  if (removed.length > 0) await collection.insertMany(removed)
  return result
}

/** A service with `count` links, of which every other one has the tag "large" and the first three have "small". */
async function startWithLinks(t, count) {
  let rollingUp
  const service = await startWithAdmin(t, {}, (app) => {
    // The tests say when rollups are made, since they take rollups and blocks away to see what an answer rests on.
    rollingUp = app.visits.rollUp
    app.visits.rollUp = (finder, signal, from) => (from === undefined ? rollingUp(finder, signal) : undefined)
  })
  const { app, admin, db } = service
  const tagsOf = (index) => [...(index % 2 ? [] : ['large']), ...(index < 3 ? ['small'] : [])]
  const drafts = Array.from({ length: count }, (_, index) => ({
    code: `c${index}`,
    url: `https://example.com/${index}`,
    tags: tagsOf(index),
  }))
  for (let start = 0; start < count; start += 1000)
    await admin.post('/v1/batch', { links: drafts.slice(start, start + 1000) })
  const ledger = createLedger(db)

  /** As a batch of the service's own. Each visit has `at` and `link`, a number, and may have more. */
  async function visit(visits) {
    const links = await db
      .collection('links')
      .find({ code: { $exists: true } }, { projection: { code: 1, owner: 1, key: 1, url: 1 } })
      .toArray()
    const byCode = new Map(links.map((link) => [link.code, link]))
    const writer = new BatchWriter()
    for (const { at, link, agent = 'chrome', host = 0, country = 'DE', person = 1 } of visits) {
      const { _id, owner, key, url } = byCode.get(`c${link}`) ?? {}
      if (!_id) continue
      const referrer = `https://r${host}.example/`
      const sighting = { agent: AGENTS[agent], referrer, country, destination: url, sentTo: url }
      writer.add(at, subjectOf(String(_id), String(owner), key), sighting, Math.imul(person, 2654435761))
    }
    if (writer.visits > 0)
      await ledger.store({ id: new ObjectId(), visits: writer.visits, data: writer.takeLine() })
    await app.visits.settle()
  }

  async function ask(path) {
    const { status, body, text } = await admin.get(`/v1/${path}`)
    assert.strictEqual(status, 200, text)
    return body
  }

  return {
    ...service,
    visit,
    ask,
    askBlocks: (path) => without(db.collection('visit_rollups'), {}, () => ask(path)),
    askRollups: (path) => without(db.collection('visit_blocks'), {}, () => ask(path)),
  }
}

const LINKS = 1600
const START = today - 4 * DAY_MS
const SCOPES = [
  'stats?',
  'stats?all=true',
  'stats?tag=large',
  'stats?tag=small',
  'links/c0/stats?',
  'links/c9/stats?',
]

/** Half go to links with a skew, and half evenly. They fall in six hours of each of four days. */
const anyVisit = fc
  .record({
    day: fc.nat(3),
    hour: fc.constantFrom(0, 1, 11, 12, 22, 23),
    ms: fc.nat(HOUR_MS - 1),
    draw: fc.nat(9999),
    agent: fc.constantFrom('chrome', 'iphone', 'android', 'curl'),
    host: fc.nat(300),
    country: fc.constantFrom('DE', 'FR', ''),
    person: fc.integer({ min: 1, max: 3000 }),
  })
  .map(({ day, hour, ms, draw, ...rest }) => ({
    ...rest,
    at: START + day * DAY_MS + hour * HOUR_MS + ms,
    link: Math.floor(draw % 2 ? (LINKS * draw) / 10_000 : LINKS ** (draw / 10_000) - 1),
  }))

t.test('rollups and blocks give the same answers', async (t) => {
  const { app, admin, db, visit, ask, askBlocks, askRollups } = await startWithLinks(t, LINKS)
  const { body: other } = await admin.post('/v1/workspaces', { name: 'Other' })
  await visit(fc.sample(fc.noBias(anyVisit), { seed: 1, numRuns: 28_000 }))
  await app.stats.rollUp()

  await t.test('busy workspaces, tags, links and the service need no block for whole days', async (t) => {
    for (const scope of SCOPES.filter((scope) => !scope.includes('small'))) {
      const path = `${scope}&${rangeOf(START, today)}`
      const scanned = await askBlocks(path)
      t.ok(scanned.total > 100, scope)
      t.strictSame(await askRollups(path), scanned, scope)
    }
  })

  await t.test("nor do they for another time zone's days", async (t) => {
    const path = `stats?timezone=Pacific/Auckland&${rangeOf(START + 11 * HOUR_MS, today - 12 * HOUR_MS)}`
    t.strictSame(await askRollups(path), await askBlocks(path))
  })

  await t.test('a tag keeps its rollups when a new link gets it', async (t) => {
    const _id = ObjectId.createFromTime(Math.floor(Date.now() / 1000) + 5)
    const old = await db.collection('links').findOne({ code: 'c0' })
    const path = `stats?tag=large&${rangeOf(START, today)}`
    const before = await askRollups(path)
    await db.collection('links').insertOne({ ...old, _id, code: 'new', key: '/new' })
    t.strictSame(await askRollups(path), before)
    await db.collection('links').deleteOne({ _id })
  })

  await t.test('whatever happens to visits and links, and whatever is asked', async (t) => {
    const someLink = fc.integer({ min: 1, max: 8 })
    const change = fc.oneof(
      fc.array(anyVisit, { minLength: 1, maxLength: 400, size: 'max' }).map((more) => () => visit(more)),
      fc.array(anyVisit, { minLength: 1, maxLength: 5 }).map((more) => () => visit(more)),
      fc.tuple(someLink, fc.subarray(['large', 'small'])).map(
        ([link, tags]) =>
          () =>
            admin.patch(`/v1/links/c${link}`, { tags }),
      ),
      someLink.map((link) => async () => {
        await admin.patch(`/v1/links/c${link}`, { workspace: other.id })
        await visit([{ at: START + DAY_MS, link }])
        await admin.patch(`/v1/links/c${link}?workspace=${other.id}`, { workspace: admin.user.id })
      }),
      someLink.map((link) => () => admin.delete(`/v1/links/c${link}/visits`)),
      someLink.map((link) => () => admin.delete(`/v1/links/c${link + 9}`)),
    )
    const question = fc
      .record({
        scope: fc.constantFrom(...SCOPES),
        first: fc.nat(2 * 96),
        length: fc.integer({ min: 1, max: 4 * 96 }),
        timezone: fc.constantFrom('UTC', 'Asia/Kathmandu', 'America/St_Johns'),
      })
      .map(({ scope, first, length, timezone }) => {
        const range = rangeOf(START + first * QUARTER_MS, START + (first + length) * QUARTER_MS)
        return `${scope}&${range}&timezone=${timezone}&interval=hour&compare=true`
      })
    const isRolledUp = fc.constantFrom(true, false, false)
    const step = fc.noBias(fc.tuple(change, isRolledUp, question, question))
    const property = fc.asyncProperty(step, async ([makeChange, isRolledUp, ...paths]) => {
      await makeChange()
      if (isRolledUp) await app.stats.rollUp()
      for (const path of paths) assert.deepStrictEqual(await ask(path), await askBlocks(path), path)
    })
    const runs = { seed: Number(process.env.SEED ?? 1), numRuns: 12, endOnFailure: true }
    await t.resolves(fc.assert(property, runs))
  })
})

t.test('the most visited links are exact, also those that lead on only some days', async (t) => {
  const { app, db, visit, ask } = await startWithLinks(t, 1300)
  const visits = []
  const add = (day, link, count) =>
    visits.push(...Array(count).fill({ at: START + day * DAY_MS + HOUR_MS, link }))
  for (const day of [0, 1]) for (let link = 0; link < 1200; link++) add(day, link, link < 250 ? 6 : 2)
  // It is not among the second day's leaders, and its one visit there puts it ahead of the other.
  add(0, 1298, 13)
  add(0, 1299, 13)
  add(1, 1299, 1)
  await visit(visits)
  await app.stats.rollUp()
  const firstThree = async () =>
    (await ask(`stats?${rangeOf(START, today)}`)).links.slice(0, 3).map(({ code, visits }) => [code, visits])
  const expected = [
    ['c1299', 14],
    ['c1298', 13],
    ['c0', 12],
  ]
  t.strictSame(await without(db.collection('visit_blocks'), {}, firstThree), expected)

  await db.collection('visit_rollups').updateMany({}, { $unset: { leaders: 1, others: 1 } })
  t.strictSame(await firstThree(), expected, 'where a day had too many links to keep, blocks tell')
})

t.test('the ranking goes on past any number of deleted links', async (t) => {
  const { admin, visit, ask } = await startWithLinks(t, 600)
  const links = Array.from({ length: 600 }, (_, link) => link)
  await visit(links.flatMap((link) => Array(link % 2 ? 1 : 2).fill({ at: START, link })))
  const { status } = await admin.post('/v1/batch/delete', { filter: { tag: 'large' } })
  t.equal(status, 200)
  const top = (await ask('stats')).links
  t.strictSame(
    top.map(({ visits }) => visits),
    Array(100).fill(1),
  )
})

t.test('visitors of several hours are counted as if they had been counted together', async (t) => {
  const numbers = fc.sample(fc.noBias(fc.integer()), { seed: 3, numRuns: 200_000 })
  const together = new Distinct()
  const merged = new Distinct()
  for (const hour of [numbers.slice(0, 1000), numbers.slice(500, 150_000), numbers.slice(140_000)]) {
    const own = new Distinct()
    for (const number of hour) own.add(number, hour.length % 96)
    for (const number of hour) together.add(number, hour.length % 96)
    merged.addSample(own.sample())
    t.strictSame(merged.countByQuarter(), together.countByQuarter())
  }
})

t.test('scans run in a thread, which only a busy service starts and which ends with it', async (t) => {
  const threads = []
  const noteThread = (thread) => threads.push(thread)
  process.on('worker', noteThread)
  t.teardown(() => process.off('worker', noteThread))
  const { app, visit, ask } = await startWithLinks(t, 1)
  await visit([{ at: START, link: 0 }])
  t.equal((await ask('stats?country=DE')).total, 1)
  t.equal(threads.length, 0)

  await visit(Array.from({ length: 90 }, (_, hour) => ({ at: START + hour * HOUR_MS, link: 0 })))
  t.equal((await ask('stats?country=DE')).total, 91)
  t.equal((await ask('visits?limit=80')).items.length, 80)
  t.equal((await ask('visits?format=csv')).trim().split('\n').length, 92)
  t.ok(threads.length > 0)
  await app.close()
  t.strictSame([...new Set(threads.map(({ threadId }) => threadId))], [-1])
})

/** A link with 3,000 visits at noon on each of the last days, from 100 hosts. */
async function startBusy(t, days) {
  const service = await startSharing(t)
  await service.shared({ code: 'a' })
  for (let offset = 0; offset < days * 3000; offset += 1000) {
    const at = time(today - (1 + Math.floor(offset / 3000)) * DAY_MS + DAY_MS / 2)
    const visits = Array.from({ length: 1000 }, (_, index) => ({
      at,
      referrer: `https://r${index % 100}.example/`,
    }))
    await service.ann.post('/v1/links/a/visits', { offset, visits })
  }
  return service
}

t.test("a report's readers store no more than its days, whatever dates they ask for", async (t) => {
  const { db, share, read } = await startBusy(t, 6)
  const report = await share({ code: 'a' })
  for (let step = 0; step < 24; step++) {
    const days = 2 + (step % 5)
    const from = time(today - days * DAY_MS + step * QUARTER_MS)
    const { body } = await read(report, `?from=${from}&to=${time(today - step * QUARTER_MS)}`)
    t.equal(body.total, days * 3000)
  }
  const { count } = await storedRollups(db, { shelf: 'variations' })
  t.equal(count, 0)
})

t.test('rollups of ranges and filters stay within their room, and push out no whole day', async (t) => {
  const { app, ann, id, db, shared } = await startSharing(t)
  await shared({ code: 'a' })
  // As after many edits of a long destination: each rollup of this link has about 3 MB.
  const { _id } = await db.collection('links').findOne({ code: 'a' })
  const subject = subjectOf(String(_id), id, '/a')
  for (let index = 0; index < 3000; index++) {
    const destination = `https://example.com/${index % 400}/${'x'.repeat(8000)}`
    app.visits.take({ subject, agent: '', referrer: '', address: '', destination, channel: 'link' })
  }
  const total = async (query) => (await ann.get(`/v1/links/a/stats?${query}`)).body.total
  t.equal(await total(''), 3000)
  const [day] = await db.collection('visit_rollups').distinct('_id', { shelf: 'links' })
  const filters = ['channel=link', 'referrer=direct', 'country=unknown', 'region=unknown', 'city=unknown']
  for (let choice = 1; choice <= 24; choice++)
    t.equal(await total(filters.filter((_, index) => choice & (1 << index)).join('&')), 3000)
  const { bytes } = await storedRollups(db, { shelf: 'variations' })
  t.ok(bytes > 24 * MIB && bytes < 52 * MIB, `${bytes} bytes`)
  t.equal(await db.collection('visit_rollups').countDocuments({ _id: day }), 1)
})
