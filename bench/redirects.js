import { setTimeout as sleep } from 'node:timers/promises'
import { eventually } from '../test/support/service.js'
import {
  addLinks,
  expectOk,
  median,
  memoryOf,
  round,
  startBare,
  startNginx,
  startQueryHandler,
  startWaypost,
  timed,
} from './setting.js'
import { codeOf, skewed } from './visitors.js'
import { CONNECTIONS, scriptFor, wrk } from './wrk.js'

const LINKS = 10_000
const skewedLoad = () => scriptFor(Array.from({ length: 200_000 }, () => codeOf(skewed(LINKS))))

async function metric(admin, name) {
  const lines = (await expectOk(admin.get('/-/metrics'))).split('\n')
  return Number(
    lines
      .find((line) => line.startsWith(name))
      .split(' ')
      .at(-1),
  )
}
const served = (admin) => metric(admin, 'waypost_redirects_total{outcome="redirected"}')

/** Asking for statistics makes the service sum every visit that it holds. */
async function storedVisits(admin) {
  const reply = await eventually(
    () => admin.get('/v1/stats').then((answer) => answer.status === 200 && answer),
    600_000,
  )
  return reply.body.total
}

/** One turn of load on Waypost. `drain` is the time that the database still needed afterwards. */
async function turn({ url }, admin, script, seconds) {
  const before = { stored: await storedVisits(admin), served: await served(admin) }
  const result = await wrk(url, script, seconds)
  const drain = await timed(() => storedVisits(admin))
  const [stored, sent] = [(await storedVisits(admin)) - before.stored, (await served(admin)) - before.served]
  // wrk does not count the replies that are on their way when it stops.
  const unseen = sent - (result.requests - result.refused)
  if (stored !== sent || unseen < 0 || unseen > CONNECTIONS || result.errors > 0) {
    throw new Error(`${sent} redirects were served and ${stored} stored; wrk saw ${JSON.stringify(result)}`)
  }
  return { ...result, drain }
}

/** Runs the contenders in turns, and prints each one's medians against the yardsticks'. */
async function race(title, contenders, rounds, yardsticks) {
  const results = new Map(Object.keys(contenders).map((name) => [name, []]))
  for (let count = 0; count < rounds; count++)
    for (const [name, { run }] of Object.entries(contenders)) results.get(name).push(await run())
  const rate = (name, withDrain = true) =>
    median(
      results
        .get(name)
        .map(({ requests, seconds, drain = 0 }) => requests / (seconds + (withDrain ? drain : 0))),
    )
  const row = (name, withDrain) => ({
    'requests/s': Math.round(rate(name, withDrain)),
    ...Object.fromEntries(
      yardsticks.map((other) => [`× ${other}`, round(rate(name, withDrain) / rate(other))]),
    ),
    'p99 ms': round(median(results.get(name).map(({ p99 }) => p99)), 1),
    'peak MB': memoryOf(contenders[name].pid()),
  })
  console.log(`\n${title}`)
  console.table({
    ...Object.fromEntries([...results.keys()].map((name) => [name, row(name, true)])),
    'Waypost, before its backlog is summed': row('Waypost', false),
  })
}

const contender = (server, script, seconds) => ({
  pid: () => server.pid,
  run: () => wrk(server.url, script, seconds),
})

export async function cached(t, { urls, seconds, rounds }) {
  const { service, headers } = await startWaypost(t)
  const admin = service.anyone.with(headers)
  await addLinks(admin, 0, LINKS, urls)
  const [script, bare, query, nginx] = [
    skewedLoad(),
    await startBare(t),
    await startQueryHandler(t, service),
    await startNginx(t),
  ]
  for (const server of [bare, query, service]) await wrk(server.url, script, 3)
  const contenders = {
    Waypost: { pid: () => service.pid, run: () => turn(service, admin, script, seconds) },
    bare: contender(bare, script, seconds),
    query: contender(query, script, Math.min(seconds, 5)),
    ...(nginx && { nginx: contender(nginx, script, Math.min(seconds, 5)) }),
  }
  await race(`Cached redirects: ${LINKS} links of skewed popularity`, contenders, rounds, ['bare', 'query'])
}

export async function cold(t, { urls, seconds, rounds, links }) {
  const started = await startWaypost(t)
  let { service } = started
  await addLinks(service.anyone.with(started.headers), 0, links, urls)
  const query = await startQueryHandler(t, service)
  const loads = {
    [`Cold cache: uniformly random over ${links} links`]: () => codeOf(Math.floor(Math.random() * links)),
    'Unknown codes': () => `x${codeOf(Math.floor(Math.random() * 1e9))}`,
  }
  for (const [title, draw] of Object.entries(loads)) {
    const script = scriptFor(Array.from({ length: 500_000 }, draw))
    async function run() {
      service = await service.restart()
      return turn(service, service.anyone.with(started.headers), script, Math.min(seconds, 15))
    }
    await race(
      title,
      { Waypost: { pid: () => service.pid, run }, query: contender(query, script, Math.min(seconds, 10)) },
      rounds,
      ['query'],
    )
  }
}

export async function soak(t, { urls, minutes }) {
  const { service, headers } = await startWaypost(t)
  const admin = service.anyone.with(headers)
  await addLinks(admin, 0, LINKS, urls)
  const [script, bare] = [skewedLoad(), await startBare(t)]
  const yardstick = await wrk(bare.url, script, 10)
  const load = turn(service, admin, script, minutes * 60)
  const rows = {}
  for (let minute = 1; minute <= minutes; minute++) {
    const row = (rows[`minute ${minute}`] = {
      'most MB': 0,
      'most visits waiting': 0,
      'most visits unsummed': 0,
    })
    for (let sample = 0; sample < 30; sample++) {
      await sleep(1950)
      const seen = [
        memoryOf(service.pid, true),
        await metric(admin, 'waypost_visits_waiting'),
        await metric(admin, 'waypost_visits_unsummed'),
      ]
      Object.keys(row).forEach((name, index) => (row[name] = Math.max(row[name], seen[index])))
    }
  }
  const { requests, seconds, drain, p99 } = await load
  const ratio = requests / (seconds + drain) / (yardstick.requests / yardstick.seconds)
  console.log(
    `\nSteady load: ${requests} visits, ${round(ratio)} × bare with the last backlog, p99 ${round(p99, 1)} ms (bare ${round(yardstick.p99, 1)})`,
  )
  console.table(rows)
}
