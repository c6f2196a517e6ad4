import { existsSync, readdirSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { ObjectId } from 'mongodb'
import t from 'tap'
import { DAY_MS } from '../../dist/plugins/platform/durations.js'
import { migrateThroughKills } from '../support/migration.js'
import { freshDatabase, scratchFolder } from '../support/mongod.js'
import { CLI, freePort, launch, startProcess } from '../support/process.js'
import { release } from '../support/release.js'
import { AGENTS, eventually, SECRET, signUp, startService } from '../support/service.js'

const FIRST = release('0.1.0')

async function startOld(t, { args }, more) {
  const { url: MONGODB_URL, db } = await freshDatabase(t)
  const env = { MONGODB_URL, JWT_SECRET: SECRET, ALLOW_SIGNUP: 'true', ...more }
  const old = await startProcess(t, env, { args: args() })
  return { db, env, old, admin: await signUp(old.anyone, 'admin') }
}

for (const version of ['0.1.0', '0.2.0']) {
  const { skip, args } = release(version)

  t.test(
    `from ${version}, an upgrade counts visitors, survives a kill and shuts that release out`,
    { skip },
    async (t) => {
      const { db, env, old, admin } = await startOld(t, { args })
      await admin.post('/v1/links', { code: 'a', url: 'https://example.com/', title: 'Zürich', tags: ['t'] })
      await old.anyone.get('/a')
      await admin.get('/v1/stats')
      // The migration waits for a fold that seems to be under way.
      const ledger = db.collection('visit_ledger')
      await ledger.updateOne(
        {},
        { $set: { batches: [new ObjectId()], holder: '', leaseUntil: new Date(8e15) } },
      )

      const PORT = String(await freePort())
      const DATA_DIR = scratchFolder()
      const first = launch([CLI, 'serve'], { ...env, PORT, DATA_DIR })
      t.teardown(() => first.child.kill('SIGKILL'))
      const ask = (path) => fetch(`http://127.0.0.1:${PORT}${path}`, { redirect: 'manual' })
      await eventually(
        () => /Migrating the database to format \d: step 1 of \d+/.test(first.seen.stderr),
        30_000,
      )
      // The migration starts before the port is open.
      const refusal = await eventually(() => ask('/v1/links').catch(() => undefined), 30_000)
      t.strictSame([refusal.status, /step 1 of/.test(await refusal.text())], [503, true])
      t.equal((await ask('/a')).headers.get('location'), 'https://example.com/')
      const spool = join(DATA_DIR, 'spool')
      await eventually(
        () => existsSync(spool) && readdirSync(spool).some((name) => statSync(join(spool, name)).size > 0),
      )
      first.child.kill('SIGKILL')
      await first.ended
      const late = await launch(args(), { ...env, PORT: '0' }).ended
      t.strictSame(
        [late.code, /has format 3/.test(late.stderr)],
        [1, true],
        'it cannot start on half a migration',
      )

      await ledger.updateOne({}, { $set: { batches: [] } })
      await db.collection('format').updateOne({ _id: 'format' }, { $set: { leaseUntil: new Date(0) } })
      const { anyone } = await startService(t, { ...env, DATA_DIR })
      const now = anyone.with(admin.headers)
      const stored = () =>
        db
          .collection('links')
          .find({}, { projection: { url: 1, trash: 1 } })
          .toArray()
      const before = await stored()
      const writes = [
        await admin.post('/v1/links', { code: 'b', url: 'https://example.com/b' }),
        await admin.patch('/v1/links/a', { url: 'https://example.com/changed' }),
        await admin.delete('/v1/links/a'),
        await admin.post('/v1/domains', { host: 'go.example' }),
      ]
      t.strictSame(
        writes.map(({ status }) => status >= 500),
        [true, true, true, true],
        'one that still runs cannot write',
      )
      t.strictSame(await stored(), before)

      t.equal((await old.anyone.get('/a')).status, 302)
      await old.stop()
      t.equal((await now.post('/v1/links', { code: 'b', url: 'https://example.com/b' })).status, 201)
      await eventually(async () => (await now.get('/v1/links/a')).body.visits.total === 3)
      t.equal((await now.get('/v1/stats')).body.total, 3)
      t.equal((await now.get('/v1/tags')).body.items[0].visits, 3)
      t.equal((await now.get('/v1/links?search=zurich')).body.items[0].code, 'a')
    },
  )
}

/** Visits that differ in every way, spread over the two days from `daysAgo`. */
const pastVisits = (daysAgo, length, referrerOf = (index) => `https://site${index % 3}.example/page`) =>
  Array.from({ length }, (_, index) => ({
    at: new Date(Date.now() - daysAgo * DAY_MS + Math.floor((index * 2 * DAY_MS) / length)).toISOString(),
    userAgent: [...Object.values(AGENTS), null][index % (Object.keys(AGENTS).length + 1)],
    referrer: index % 7 === 0 ? null : referrerOf(index),
    country: ['DE', 'US', 'US', null][index % 4],
  }))

async function addVisits(user, path, visits) {
  for (let offset = 0; offset < visits.length; offset += 1000)
    await user.post(path, { offset, visits: visits.slice(offset, offset + 1000) })
}

t.test(
  'the statistics and visits of 0.1.0 are the same after an upgrade that is cut short at every step',
  { skip: FIRST.skip },
  async (t) => {
    const { db, env, old, admin } = await startOld(t, FIRST, { VISIT_RETENTION_DAYS: '30' })
    const bo = await signUp(old.anyone, 'bo')
    await admin.post('/v1/domains', { host: 'go.example' })
    for (const link of [
      { code: 'a', tags: ['t'] },
      { code: 'erased' },
      { code: 'moved' },
      { code: 'b', domain: 'go.example' },
    ])
      await admin.post('/v1/links', { url: 'https://example.com/', ...link })
    await bo.post('/v1/links', { code: 'crowded', url: 'https://example.com/' })
    await addVisits(admin, '/v1/links/a/visits', [...pastVisits(60, 300), ...pastVisits(5, 300)])
    await addVisits(admin, '/v1/links/b/visits?domain=go.example', [
      ...pastVisits(60, 50),
      ...pastVisits(5, 50),
    ])
    await addVisits(admin, '/v1/links/erased/visits', [...pastVisits(60, 40), ...pastVisits(5, 40)])
    await addVisits(admin, '/v1/links/moved/visits', pastVisits(60, 30))
    // So many referrers in one quarter of an hour that a rollup calls most of them "other", and a block is too small.
    const [{ at }] = pastVisits(90, 1)
    const crowd = pastVisits(90, 6000, (index) => `https://r${index}.example/`).map((visit) => ({
      ...visit,
      at,
    }))
    await addVisits(bo, '/v1/links/crowded/visits', crowd)
    await old.anyone.get('/lost')
    await admin.get('/v1/stats')
    await admin.delete('/v1/links/erased')

    const range = `from=${new Date(Date.now() - 100 * DAY_MS).toISOString()}&to=${new Date().toISOString()}`
    const questions = [
      'stats?',
      'stats?bots=exclude&',
      'stats?tag=t&',
      'stats?domain=go.example&',
      'stats?all=true&bots=only&',
      'links/a/stats?timezone=Asia/Kathmandu&',
      'links/crowded/stats?',
    ]
    async function answersOf(user) {
      const answers = {}
      for (const question of questions) {
        const { body } = await user.get(`/v1/${question}interval=day&${range}`)
        answers[question] = { total: body.total, series: body.series.map(({ at, visits }) => [at, visits]) }
        // Of equally rare names, the releases may show different ones.
        for (const ranking of ['referrers', 'countries', 'browsers', 'systems', 'devices'])
          answers[question][ranking] = Object.fromEntries(
            body[ranking].filter(({ visits }) => visits > 1).map(({ name, visits }) => [name, visits]),
          )
      }
      const { items } = (await user.get('/v1/links/a/visits?limit=100')).body
      answers.visits = items.map(({ at, referrer, userAgent, browser, os, device, country, bot }) => [
        at,
        referrer,
        userAgent,
        browser,
        os,
        device,
        country,
        bot,
      ])
      return answers
    }
    const before = await answersOf(admin)
    t.strictSame([before['stats?'].total, before.visits.length], [810, 100])
    await old.stop()
    // As 0.2.0 moves a link, whose earlier visits stay with its first workspace.
    await db
      .collection('links')
      .updateOne({ key: '/moved' }, { $set: { owner: new ObjectId(bo.user.id), movedFrom: [admin.user.id] } })

    await migrateThroughKills(db)
    const now = (await startService(t, env)).anyone.with(admin.headers)
    t.strictSame(await answersOf(now), before)
    const { body: filtered } = await now.get(`/v1/links/a/stats?country=US&${range}`)
    t.equal(filtered.total, 150, 'a filter finds only the visits that were kept singly')
    t.ok(filtered.notes.some(({ code }) => code === 'filter-incomplete'))
    t.equal((await now.get('/v1/misses')).body.items[0].path, '/lost')
    const names = (await db.listCollections().toArray()).map(({ name }) => name)
    t.strictSame(
      names.filter((name) => ['rollups', 'visits'].includes(name)),
      [],
    )
  },
)

for (const version of ['0.1.0', '0.2.0']) {
  const { skip, args } = release(version)

  t.test(`a fold that ${version} left half done counts once`, { skip }, async (t) => {
    const { db, env, old, admin } = await startOld(t, { args })
    await admin.post('/v1/links', { code: 'a', url: 'https://example.com/', tags: ['t'] })
    const visit = ({ anyone }) => anyone.get('/a', { 'user-agent': AGENTS.iphone })
    for (let count = 0; count < 3; count++) await visit(old)
    await admin.get('/v1/tags')
    await admin.get('/v1/stats')
    await visit(old)
    const batches = db.collection('visit_batches')
    const batch = await eventually(() => batches.findOne({ bytes: { $exists: true } }))
    await admin.get('/v1/stats')
    await old.stop()
    await batches.replaceOne({ _id: batch._id }, batch)
    await db
      .collection('visit_ledger')
      .updateOne({}, { $set: { batches: [batch._id], leaseUntil: new Date(0) } })

    await migrateThroughKills(db)
    const now = await startService(t, env)
    await visit(now)
    const read = async (path) => (await now.anyone.get(`/v1/${path}`, admin.headers)).body
    for (const path of ['links/a/stats', 'stats', 'stats?all=true', 'stats?tag=t', 'stats?os=iOS'])
      t.strictSame((await read(path)).devices, [{ name: 'mobile', visits: 5 }], path)
    t.equal((await read('links/a')).visits.total, 5)
    t.equal((await read('tags')).items[0].visits, 5)
    t.equal((await read('visits')).items.length, 5)
  })
}
