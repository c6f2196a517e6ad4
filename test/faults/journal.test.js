import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import t from 'tap'
import { startReplicaSet, startStandalone } from '../support/cluster.js'
import { eventually, startWithAdmin } from '../support/service.js'

const TEST_COMMANDS = ['--setParameter', 'enableTestCommands=1']
const [standalone, set] = await Promise.all([
  startStandalone(t, TEST_COMMANDS),
  startReplicaSet(t, 'links', 1, TEST_COMMANDS),
])

// A kill finds an early acknowledgement only by luck. With the journal held still, it shows every time.
for (const [name, MONGODB_URL] of [
  ['a standalone', `${standalone.url}/plain`],
  ['a standalone whose URL asks for a majority', `${standalone.url}/majority?retryWrites=true&w=majority`],
  ['a replica set', set.url],
]) {
  t.test(`nothing is taken as stored before it is in the journal of ${name}`, async (t) => {
    const { admin, anyone, db, link, settings } = await startWithAdmin(t, { MONGODB_URL })
    const holdJournal = (mode) =>
      db.admin().command({ configureFailPoint: 'pauseJournalFlusherBeforeFlush', mode })
    const holdInserts = (mode) =>
      db.admin().command({
        configureFailPoint: 'hangDuringBatchInsert',
        mode,
        data: { nss: `${db.databaseName}.links` },
      })
    const untilEntered = (waitForFailPoint, timesEntered) =>
      db.admin().command({ waitForFailPoint, timesEntered, maxTimeMS: 10_000 })
    const reaches = (collection, filter) => eventually(() => db.collection(collection).findOne(filter))
    const spooled = () => readdirSync(join(settings.DATA_DIR, 'spool')).length
    const answered = []
    const noting = (what, reply) => reply.finally(() => answered.push(what))
    const url = 'https://example.com/new'
    await link({ code: 'a' })
    await link({ code: 'capped', maxVisits: 1 })

    // What a write does before it stores its link waits for the journal too, so the insert is held until that is done.
    const { count } = await holdInserts('alwaysOn')
    const made = noting('a new link', admin.post('/v1/links', { url }))
    await untilEntered('hangDuringBatchInsert', count + 1)
    const held = await holdJournal('alwaysOn')
    t.teardown(() => holdJournal('off'))
    // A flush that had already begun must end first.
    await untilEntered('pauseJournalFlusherBeforeFlush', held.count + 1)
    await holdInserts('off')
    await anyone.get('/a')
    const capped = noting('a capped visit', anyone.get('/capped'))
    t.ok(await reaches('links', { url }))
    const found = noting('the same link, found again', admin.post('/v1/url', { url }))
    const imported = noting(
      'an import that skips it',
      admin.post('/v1/import', `url\n${url}\n`, { 'content-type': 'text/csv' }),
    )
    t.ok(await reaches('visit_batches', { visits: 1 }))
    // Time in which none of them may be answered.
    await sleep(300)
    t.strictSame(answered, [])
    t.equal(spooled(), 1, 'the visit stays in the spool')

    await holdJournal('off')
    t.strictSame([(await capped).status, (await made).status, (await found).status], [302, 201, 200])
    t.matchStrict((await found).text, (await made).body.code)
    t.matchStrict((await imported).body, { created: 0, skipped: 1 })
    t.equal((await admin.get('/v1/a/count')).body.data, 1)
    t.equal(spooled(), 0)
  })
}
