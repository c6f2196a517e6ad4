// What the rules mean is tested by promtool, with alerts.test.yml. This ties them to the service and the docs.
import { readFileSync } from 'node:fs'
import { ObjectId } from 'mongodb'
import t from 'tap'
import { parse } from 'yaml'
import { projectPath } from '../support/process.js'
import { eventually, startWithAdmin } from '../support/service.js'

const read = (path) => readFileSync(projectPath(path), 'utf8')
const rules = parse(read('deploy/alerts.yml')).groups.flatMap((group) => group.rules)
const { admin, db } = await startWithAdmin(t)
const metrics = async () => (await admin.get('/-/metrics')).text

t.test('every metric and label value that a rule names is one that the service gives', async (t) => {
  const text = await metrics()
  const selectors = rules.flatMap(({ expr }) => [...expr.matchAll(/(waypost_\w+)(?:\{(.*?)\})?/g)])
  const wanted = selectors.flatMap(([, name, labels = '']) => [
    `# TYPE ${name} `,
    ...[...labels.matchAll(/(\w+)=~?"(.*?)"/g)].flatMap(([, label, values]) =>
      values.split('|').map((value) => `${name}{${label}="${value}"} `),
    ),
  ])
  t.ok(wanted.includes('waypost_spool_losses_total{kind="tornRecords"} '))
  t.strictSame(
    wanted.filter((line) => !text.includes(`\n${line}`)),
    [],
  )
  t.matchStrict(text, /^waypost_database_up 1$/m)
})

t.test('every rule has a test in which it fires, and a row in the docs', async (t) => {
  for (const file of ['test/deploy/alerts.test.yml', 'docs/alerts.md'])
    t.strictSame(
      [...new Set(read(file).match(/Waypost[A-Z]\w+/g))].sort(),
      rules.map(({ alert }) => alert).sort(),
      file,
    )
})

t.test('the lag of folds is the age of the oldest batch that waits', async (t) => {
  const lag = async () => Number(/^waypost_fold_lag_seconds (.*)$/m.exec(await metrics())[1])
  t.equal(await lag(), 0)
  const held = { holder: 'another instance', leaseUntil: new Date(Date.now() + 600_000) }
  await db.collection('visit_lanes').updateMany({}, { $set: held })
  const _id = ObjectId.createFromTime(Math.floor(Date.now() / 1000) - 600)
  await db.collection('visit_batches').insertOne({ _id, visits: 1, bytes: 1, data: Buffer.alloc(1) })
  t.equal(Math.floor((await eventually(lag)) / 60), 10)
  await db.collection('visit_batches').deleteOne({ _id })
  await eventually(async () => (await lag()) === 0)
})
