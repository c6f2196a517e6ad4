import { setTimeout as sleep } from 'node:timers/promises'
import { Webhook } from 'standardwebhooks'
import t from 'tap'
import { MAX_BACKLOG } from '../../../dist/plugins/features/webhooks/queue.js'
import { send } from '../../support/importing.js'
import { LOOPBACK, startReceiver } from '../../support/receiver.js'
import { AGENTS, eventually, startWithAdmin } from '../../support/service.js'
import { outcome, startTeam } from '../../support/team.js'

const LINK_EVENTS = ['link.created', 'link.updated', 'link.deleted', 'link.restored']

t.test('a webhook hears each change of its own workspace, as the link was then', async (t) => {
  const { anyone, ann, id, link, shared } = await startTeam(t, LOOPBACK)
  await shared({ code: 'Old' })
  const receiver = await startReceiver(
    t,
    ann,
    [...LINK_EVENTS, 'conversion.created', 'visits'],
    `?workspace=${id}`,
  )
  await link({ code: 'private' }, ann)
  await shared({ code: 'New', title: 'First', password: 'sesame', trackConversions: true })
  for (const title of ['Second', 'Third']) await ann.patch('/v1/links/New?fresh=false', { title })
  const { location } = await anyone.get('/New', {
    authorization: `Basic ${btoa(':sesame')}`,
    from: '8.8.8.8',
    'user-agent': AGENTS.iphone,
  })
  await anyone.get('/private')
  await ann.post('/v1/conversions', { clickId: location.split('=')[1], name: 'sale' })
  const visits = (await ann.get('/v1/links/New/visits')).body.items
  await ann.post(`${(await ann.delete('/v1/links/New')).location}/restore`)
  await ann.patch('/v1/links/Old', { workspace: ann.user.id })
  await send(
    ann,
    `code,url\n${Array.from({ length: 120 }, (_, row) => `i${row},https://example.com/`).join('\n')}`,
    `workspace=${id}`,
  )
  await eventually(() => receiver.heard().length >= 128, 20_000)
  const others = receiver.heard().filter(({ data }) => !/^i\d/.test(data.code))
  t.strictSame(
    others.map(({ type, data }) => [type, data.code, data.title].filter(Boolean).join(' ')).sort(),
    [
      'conversion.created New',
      'link.created New First',
      'link.deleted New Third',
      'link.deleted Old',
      'link.restored New Third',
      'link.updated New Second',
      'link.updated New Third',
      'visits',
    ],
  )
  t.strictSame(others.find(({ type }) => type === 'visits').data, visits)
  t.notMatch(receiver.requests.map(({ body }) => body).join(), /8\.8\.8\.8|sesame|argon|private/)
})

t.test(
  'a failed delivery comes again with the same id and body, and holds up no other webhook',
  async (t) => {
    const { admin, link, db, logs } = await startWithAdmin(t, LOOPBACK)
    const failing = await startReceiver(t, admin, LINK_EVENTS)
    const hanging = await startReceiver(t, admin, LINK_EVENTS)
    const working = await startReceiver(t, admin, LINK_EVENTS)
    failing.answer = () => 500
    hanging.answer = () => undefined
    await link({})
    await eventually(() => working.heard().length === 1 && failing.requests.length === 2)
    const [first, second] = failing.requests
    t.strictSame([second.headers['webhook-id'], second.body], [first.headers['webhook-id'], first.body])
    const latest = async () => (await admin.get(`${failing.path}/deliveries`)).body.items[0]
    const pauses = []
    for (let attempts = 2; attempts <= 11; attempts++) {
      const { id, nextAttemptAt, lastAttemptAt } = await eventually(async () =>
        [await latest()].find((delivery) => delivery.attempts === attempts),
      )
      if (nextAttemptAt) pauses.push((Date.parse(nextAttemptAt) - Date.parse(lastAttemptAt)) / 1000)
      if (nextAttemptAt) await admin.post(`${failing.path}/deliveries/${id}/retry`)
    }
    t.ok(
      Math.abs(pauses[0] - 30) <= 3 &&
        Math.abs(pauses[1] - 300) <= 30 &&
        pauses.reduce((sum, pause) => sum + pause) > 86_400,
      `${pauses}`,
    )
    t.hasStrict(await latest(), { state: 'failed', status: 500 })

    const { secret } = (await admin.post(`${failing.path}/rotate`)).body
    failing.answer = () => 200
    await admin.post(`${failing.path}/deliveries/${(await latest()).id}/retry`)
    await eventually(() => failing.heard().length === 1)
    t.equal(
      new Webhook(secret).verify(first.body, failing.requests.at(-1).headers).type,
      'link.created',
      'both secrets sign',
    )
    t.notMatch(
      JSON.stringify([
        logs,
        (await admin.get('/v1/webhooks')).body,
        await db.collection('history').find().toArray(),
      ]),
      /whsec_/,
    )
  },
)

t.test('a 410 or days of failing switch a webhook off, and what is dropped is counted', async (t) => {
  const { admin, link, db } = await startWithAdmin(t, LOOPBACK)
  const gone = await startReceiver(t, admin, LINK_EVENTS)
  const failing = await startReceiver(t, admin, LINK_EVENTS)
  gone.answer = () => 410
  failing.answer = () => 503
  await db
    .collection('webhooks')
    .updateMany({}, { $set: { failingSince: new Date(Date.now() - 4 * 86_400_000) } })
  const listed = async () => (await admin.get('/v1/webhooks')).body.items
  await link({})
  await eventually(async () => (await listed()).every(({ disabled }) => disabled))
  t.equal(outcome(await admin.post(`${gone.path}/test`)), '412 webhook-disabled')
  await admin.patch(failing.path, { disabled: false })
  const { events } = MAX_BACKLOG
  MAX_BACKLOG.events = 3
  t.teardown(() => void (MAX_BACKLOG.events = events))
  await admin.post('/v1/batch', { links: Array(5).fill({ url: 'https://example.com/' }) })
  await eventually(async () => (await listed()).every(({ dropped }) => dropped > 0))
  t.hasStrict(await listed(), [
    { disabledReason: 'gone', backlog: 1, dropped: 5 },
    { disabledReason: null, backlog: 3, dropped: 3 },
  ])
  t.matchStrict((await admin.get('/-/metrics')).text, 'waypost_webhook_deliveries_total{outcome="dropped"} 8')
})

t.test("a private address is refused, and a deleted user's webhook hears no more", async (t) => {
  const { anyone, admin, signUp, link, db } = await startWithAdmin(t, LOOPBACK)
  // These are judged as they are saved, and disabled in case they were not.
  for (const url of [
    'http://10.0.0.1/',
    'http://[::ffff:a00:1]/',
    'http://0xa.1/',
    'ftp://example.com/',
    'https://user:secret@example.com/',
  ])
    t.equal((await admin.post('/v1/webhooks', { url, events: ['visits'], disabled: true })).status, 400, url)
  const bo = await signUp('bo')
  await link({ code: 'a' }, bo)
  const receiver = await startReceiver(t, bo, ['visits'])
  await admin.delete(`/v1/users/${bo.user.id}`)
  await anyone.get('/a')
  await eventually(async () => (await db.collection('webhooks').countDocuments()) === 0)
  // Time in which nothing may arrive.
  await sleep(100)
  t.strictSame(receiver.requests, [])
})
