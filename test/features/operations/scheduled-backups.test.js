import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { hostname } from 'node:os'
import { basename, join } from 'node:path'
import t from 'tap'
import { writeCheckedDraft } from '../../../dist/plugins/features/operations/backup/draft.js'
import { restore } from '../../../dist/plugins/features/operations/backup/restore.js'
import { freshDatabase, scratchFolder } from '../../support/mongod.js'
import { CLI, freePort, runCli, startProcess } from '../../support/process.js'
import { eventually, startService, startWithAdmin } from '../../support/service.js'

const PATIENCE_MS = 40_000
const recordOf = (db) => db.collection('backup_schedule').findOne()
const namesIn = (dir) => readdirSync(dir).sort()
const metricIn = (text, name) => Number(new RegExp(`^waypost_backup_${name} (.*)$`, 'm').exec(text)[1])
const metricOf = async ({ app }, name) => metricIn(await app.metrics.registry.metrics(), name)

const whenRecord = (db, test) =>
  eventually(async () => {
    const record = await recordOf(db)
    return record && test(record) && record
  }, PATIENCE_MS)

const whenJobRests = (db) =>
  eventually(
    () => db.collection('tasks').findOne({ _id: 'make-backups', again: false, holder: { $exists: false } }),
    PATIENCE_MS,
  )

const wakeJob = (db) =>
  db.collection('tasks').updateOne({ _id: 'make-backups' }, { $set: { dueAt: new Date(0), again: true } })

/** As if a day had passed. */
async function makeDue(db, startedAt = new Date(0)) {
  await db.collection('backup_schedule').updateOne({}, { $set: { 'lastSuccess.startedAt': startedAt } })
  await wakeJob(db)
}

async function nextBackup(db, startedAt) {
  const before = (await recordOf(db)).lastSuccess.file
  await makeDue(db, startedAt)
  const { lastSuccess } = await whenRecord(db, (record) => record.lastSuccess.file !== before)
  await whenJobRests(db)
  return basename(lastSuccess.file)
}

t.test('backups make themselves', async (t) => {
  const dir = join(scratchFolder(), 'not/there/yet')
  const service = await startWithAdmin(t, { BACKUP_DIR: dir, BACKUP_KEEP: '2' })
  const { db, admin, link, settings } = service
  const status = async () => (await admin.get('/v1/backups')).body
  const first = (await whenRecord(db, (record) => record.lastSuccess)).lastSuccess
  const { series } = await recordOf(db)

  await t.test('the first is made at once, is private, and admins are told', async (t) => {
    t.strictSame(namesIn(dir), [basename(first.file)])
    t.strictSame([statSync(dir).mode & 0o777, statSync(first.file).mode & 0o777], [0o700, 0o600])
    const verified = JSON.parse((await runCli(['verify-backup', first.file, '--json'])).stdout)
    t.strictSame(await status(), {
      schedule: { everySeconds: 86_400, keep: 2 },
      running: false,
      nextAt: new Date(first.startedAt.getTime() + 86_400_000).toISOString(),
      lastSuccess: {
        at: first.at.toISOString(),
        machine: hostname(),
        file: first.file,
        bytes: statSync(first.file).size,
        records: Object.values(verified).reduce((sum, count) => sum + count),
      },
      lastFailure: null,
      failuresInARow: 0,
    })
    t.equal((await (await service.signUp('ann')).get('/v1/backups')).status, 403)
  })

  await t.test('a start makes none before its time, and every worker knows the last', async (t) => {
    const ADMIN_PORT = String(await freePort())
    await startProcess(t, { ...settings, DATA_DIR: scratchFolder(), WORKERS: '2', ADMIN_PORT })
    await whenJobRests(db)
    t.strictSame(namesIn(dir), [basename(first.file)])
    const text = await (await fetch(`http://127.0.0.1:${ADMIN_PORT}/-/metrics`)).text()
    t.strictSame(
      ['last_success_timestamp_seconds', 'bytes', 'interval_seconds'].map((name) => metricIn(text, name)),
      [first.at.getTime() / 1000, first.bytes, 86_400],
    )
  })

  await t.test('two instances make one backup, and remove only the oldest of their own', async (t) => {
    const others = [
      'notes.txt',
      'waypost.backup',
      'waypost-20200101T000000000Z-00000000.backup',
      `${basename(first.file)}.gpg`,
    ]
    for (const name of others) writeFileSync(join(dir, name), 'not ours')
    await startService(t, { ...settings, DATA_DIR: scratchFolder() })
    await link({ code: 'kept' })
    const second = await nextBackup(db)
    t.strictSame(namesIn(dir), [...others, basename(first.file), second].sort())
    const third = await nextBackup(db, new Date('2100-01-01'))
    t.strictSame(namesIn(dir), [...others, second, third].sort(), 'also after a clock was ahead')
    for (const name of others) rmSync(join(dir, name))

    const restored = await freshDatabase(t)
    await restore(restored.db, join(dir, third))
    t.strictSame(await restored.db.collection('links').distinct('code'), ['kept'])
    t.equal(await recordOf(restored.db), null, 'a restored database starts a series of its own')
  })

  await t.test('a full disk leaves no file, removes none, and is told of', async (t) => {
    await service.app.close()
    const { db } = await startService(t, { ...settings, DATA_DIR: scratchFolder(), BACKUP_DIR: '' })
    const before = namesIn(dir)
    await db
      .collection('padding')
      .insertMany(
        Array.from({ length: 150 }, () => ({ noise: crypto.getRandomValues(Buffer.alloc(65_000)) })),
      )
    const limited = await startProcess(
      t,
      { ...settings, DATA_DIR: scratchFolder() },
      { command: 'prlimit', args: ['--fsize=8000000', process.execPath, CLI, 'serve'] },
    )
    await makeDue(db)
    const { lastFailure } = await whenRecord(db, (record) => record.failuresInARow > 0)
    t.matchStrict(lastFailure.message, `There is no room for another backup in ${dir}`)
    t.matchStrict((await limited.stop()).stdout, 'The scheduled backup failed: There is no room')
    t.strictSame(namesIn(dir), before)
    t.equal((await recordOf(db)).run, undefined)
  })

  await t.test('a kill leaves only a draft, which the next backup removes', async (t) => {
    const watcher = await startService(t, { ...settings, DATA_DIR: scratchFolder(), BACKUP_DIR: '' })
    const { db } = watcher
    t.ok((await metricOf(watcher, 'failures')) > 0)
    const before = namesIn(dir)
    const doomed = await startProcess(t, { ...settings, DATA_DIR: scratchFolder() })
    const draft = await eventually(() => namesIn(dir).find((name) => !before.includes(name)), PATIENCE_MS)
    await doomed.stop('SIGKILL')
    t.matchStrict(draft, new RegExp(`^\\.waypost-.*-${series}\\.backup\\.partial$`))
    t.strictSame(namesIn(dir), [draft, ...before])

    await startService(t, { ...settings, DATA_DIR: scratchFolder() })
    await wakeJob(db)
    const { lastSuccess, lastFailure } = await whenRecord(db, (record) => record.failuresInARow === 0)
    await whenJobRests(db)
    t.matchStrict(lastFailure.message, 'cut short')
    t.strictSame(namesIn(dir), [before[1], basename(lastSuccess.file)])
    t.equal(await metricOf(watcher, 'last_success_timestamp_seconds'), lastSuccess.at.getTime() / 1000)
  })
})

t.test('a stop during a backup leaves no draft and no failure', async (t) => {
  const dir = scratchFolder()
  const { db, url } = await freshDatabase(t)
  const { app } = await startService(t, { BACKUP_DIR: dir, MONGODB_URL: url })
  await whenRecord(db, (record) => record.run)
  await app.close()
  t.strictSame(namesIn(dir), [])
  t.strictSame(Object.keys(await recordOf(db)), ['_id', 'series'])
})

t.test('a run that another instance has taken over names no file', async (t) => {
  const dir = scratchFolder()
  const { db } = await startService(t, { BACKUP_DIR: dir })
  await whenRecord(db, (record) => record.run)
  await db.collection('backup_schedule').updateOne({}, { $set: { 'run.id': 'another' } })
  await whenJobRests(db)
  t.strictSame(namesIn(dir), [])
  t.equal((await recordOf(db)).lastSuccess, undefined)
})

t.test('a draft that the disk has damaged does not count, and the command refuses it too', async (t) => {
  const { db } = await freshDatabase(t)
  await db.collection('things').insertOne({ a: 1 })
  const path = join(scratchFolder(), 'draft')
  // The backup's last step on the database comes after the file is written, and before it is read back.
  const damaging = new Proxy(db, {
    get: (target, key) =>
      key !== 'collection'
        ? Reflect.get(target, key)
        : (name) => {
            const collection = target.collection(name)
            const updateMany = (filter, update) => {
              if (update.$unset) writeFileSync(path, readFileSync(path).subarray(0, -4))
              return target.collection(name).updateMany(filter, update)
            }
            return Object.assign(collection, { updateMany })
          },
  })
  await t.rejects(writeCheckedDraft(damaging, path, new AbortController().signal), /Cannot read draft/)
  t.matchStrict(await runCli(['verify-backup', '-'], {}, { input: readFileSync(path) }), {
    code: 1,
    stderr: /^Cannot read standard input as a Waypost backup/,
  })
})

t.test('a BACKUP_DIR that is no folder stops the start, and `check` says so', async (t) => {
  const folder = join(scratchFolder(), 'a')
  mkdirSync(folder)
  writeFileSync(join(folder, 'file'), '')
  const env = { BACKUP_DIR: join(folder, 'file/backups'), MONGODB_URL: (await freshDatabase(t)).url }
  const message = `The setting BACKUP_DIR must name a folder, but ${folder}/file is a file`
  const [served, checked] = await Promise.all([runCli(['serve'], env), runCli(['check'], env)])
  t.matchStrict(served, { code: 1, stderr: message })
  t.matchStrict(checked, { code: 1, stdout: message })
})
