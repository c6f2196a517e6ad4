import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { eventually } from './service.js'

/**
 * Visitors of one link and a maker of links, who remember what they were told. `client` gives the instance
 * to ask each time; its credentials make the links.
 */
export function steadyLoad(client, path) {
  const told = { redirectedAt: [], otherVisits: [], unanswered: 0, links: [], refusals: [] }
  let running = true
  async function visit() {
    const reply = await client()
      .get(path)
      .catch((error) => error)
    if (reply.status === 302) told.redirectedAt.push(Date.now())
    else told.otherVisits.push(reply.status ?? reply.code)
    if (reply.code && reply.code !== 'ECONNREFUSED') told.unanswered++
  }
  async function create() {
    const started = Date.now()
    const reply = await client()
      .post('/v1/links', { url: 'https://example.com/made' })
      .catch((error) => error)
    if (reply.status === 201) told.links.push(reply.body.code)
    else told.refusals.push({ status: reply.status ?? reply.code, ms: Date.now() - started })
  }
  const underWay = new Set()
  async function repeat(work, pause) {
    while (running) {
      const request = work()
      underWay.add(request)
      await request
      underWay.delete(request)
      // The pause sets the rate.
      await sleep(pause)
    }
  }
  async function untilMore({ visits, links = 0 }) {
    const wantedVisits = told.redirectedAt.length + visits
    const wantedLinks = told.links.length + links
    await eventually(
      () => told.redirectedAt.length >= wantedVisits && told.links.length >= wantedLinks,
      60_000,
    )
  }
  const loops = [...Array.from({ length: 8 }, () => repeat(visit, 3)), repeat(create, 20)]
  return {
    told,
    /** Waits until this many further visits have been redirected, and links made. */
    untilMore,
    /** Waits for the requests that are under way now. */
    untilAnswered: () => Promise.all(underWay),
    stop: () => ((running = false), Promise.all(loops)).then(() => told),
  }
}

/** Asserts that every acknowledged link is stored. */
export async function assertLinks(t, admin, codes) {
  const stored = new Set(
    (await admin.get('/v1/export?format=ndjson')).text
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).code),
  )
  t.ok(codes.length > 0)
  t.strictSame(
    codes.filter((code) => !stored.has(code)),
    [],
    `all ${codes.length} acknowledged links are stored`,
  )
}

/** Asserts that the link's total, its statistics and its single visits each come to `expected`. */
export async function assertVisits(t, admin, code, expected) {
  await eventually(async () => (await admin.get(`/v1/${code}/count`)).body.data >= expected, 30_000)
  let singles = 0
  for (let cursor = ''; cursor !== null;) {
    const { body } = await admin.get(`/v1/links/${code}/visits?limit=1000${cursor && `&cursor=${cursor}`}`)
    singles += body.items.length
    cursor = body.nextCursor
  }
  t.ok(expected > 0)
  t.strictSame(
    [
      (await admin.get(`/v1/${code}/count`)).body.data,
      (await admin.get(`/v1/links/${code}/stats`)).body.total,
      singles,
    ],
    [expected, expected, expected],
    `${expected} visits, each once`,
  )
}

/** A way to the database that can be cut, for one instance alone. */
export async function cuttableLine(t, databaseUrl) {
  const url = new URL(databaseUrl)
  const sockets = new Set()
  const { hostname, port } = url
  let isCut = false
  const server = createServer((near) => {
    if (isCut) return near.destroy()
    const far = connect(port, hostname)
    for (const socket of [near, far])
      sockets.add(
        socket
          .on('error', () => {})
          .on('close', () => (sockets.delete(socket), near.destroy(), far.destroy())),
      )
    near.pipe(far).pipe(near)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const cut = () => ((isCut = true), sockets.forEach((socket) => socket.destroy()))
  t.teardown(() => (cut(), server.close(), undefined))
  url.port = server.address().port
  return { url: url.href, cut, mend: () => (isCut = false) }
}

/** One line of the metrics on an admin port. */
export async function metric(port, name) {
  const text = await (await fetch(`http://127.0.0.1:${port}/-/metrics`)).text()
  return Number(
    text
      .split('\n')
      .find((line) => line.startsWith(`${name} `))
      ?.slice(name.length),
  )
}
