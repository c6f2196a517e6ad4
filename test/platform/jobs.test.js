import { once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import t from 'tap'
import { eventually, startService } from '../support/service.js'

t.test('a task runs on one instance at a time, and again until it succeeds', async (t) => {
  const runs = []
  const adders = []
  const define = (app) =>
    adders.push(
      app.jobs.queue('test', async (_signal, { text }) => {
        runs.push(text)
        const isFirst = runs.length === 1
        // A slow task, which the other instance has time to take if it wrongly can.
        await sleep(300)
        if (isFirst) throw new Error('Not yet')
      }),
    )
  const { db, settings, app, logs } = await startService(t, {}, define)
  const second = await startService(t, settings, define)
  for (const add of adders) await add('one', { text: '$text' })
  await eventually(async () => (await db.collection('tasks').countDocuments({ name: 'test' })) === 0)
  t.strictSame(runs, ['$text', '$text'])
  t.matchStrict([...logs, ...second.logs].join(), 'Not yet')
  t.matchStrict(
    (await app.metrics.registry.metrics()) + (await second.app.metrics.registry.metrics()),
    'waypost_job_failures_total{job="test"} 1',
  )
})

t.test('a stop waits for running work, and leaves an unfinished task for the next instance', async (t) => {
  const seen = []
  let add
  const { app, settings } = await startService(t, {}, ({ jobs }) => {
    add = jobs.queue('long', async (signal) => {
      seen.push('started')
      await once(signal, 'abort')
      // A task that is slow to stop.
      await sleep(100)
      seen.push('stopped')
    })
  })
  await add('one')
  await eventually(() => seen.length > 0)
  await app.close()
  t.strictSame(seen, ['started', 'stopped'])
  await startService(t, settings, ({ jobs }) => void jobs.queue('long', () => seen.push('finished')))
  t.ok(await eventually(() => seen.includes('finished')))
})
