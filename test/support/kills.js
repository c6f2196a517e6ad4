import { setTimeout as sleep } from 'node:timers/promises'
import { isDeepStrictEqual } from 'node:util'
import { startProcess } from './process.js'
import { eventually, signUp } from './service.js'

const URL = 'https://example.com/'
const FIELDS = ['url', 'title', 'tags']

async function all(client, path) {
  const items = []
  for (let cursor = ''; cursor !== null;) {
    const { body } = await client.get(`${path}?limit=1000${cursor && `&cursor=${cursor}`}`)
    items.push(...body.items)
    cursor = body.nextCursor
  }
  return items
}

/** Kills the service again and again amid every kind of write. Then each link must be what its history says. */
export async function checkHistoryThroughKills(t, MONGODB_URL, kills) {
  let service = await startProcess(t, { MONGODB_URL })
  const { headers } = await signUp(service.anyone, 'killed')
  await service.anyone.post(
    '/v1/batch',
    { links: Array.from({ length: 300 }, (_, index) => ({ code: `c${index}`, url: URL, tags: ['bulk'] })) },
    headers,
  )
  const acknowledged = []
  let step = 0

  for (let round = 0; round < kills; round++) {
    const client = service.anyone.with(headers)
    const file = Buffer.from(
      `code,url\n${Array.from({ length: 4000 }, (_, row) => `i${row + round * 1500},${URL}${round}`).join('\n')}`,
    )
    const writers = [
      async (title = `T${step++}`) => {
        const { status } = await client.patch(`/v1/links/c${step % 20}?fresh=false`, { title })
        if (status === 200) acknowledged.push(title)
      },
      () => client.patch('/v1/batch', { filter: { tag: 'bulk' }, set: { url: URL + step++ } }),
      async () => {
        const { location } = await client.delete(`/v1/links/c${20 + (step++ % 200)}`)
        if (location) await client.post(`${location}/restore`)
      },
      () => client.post('/v1/links', { code: `n${step++}`, url: URL, tags: ['new'] }),
      () => client.post('/v1/import?onConflict=overwrite', file, { 'content-type': 'text/csv' }),
    ].map(async (write) => {
      while (
        await write().then(
          () => true,
          (error) =>
            error.code?.startsWith('E') && error.code !== 'ERR_ASSERTION' ? false : Promise.reject(error),
        )
      );
    })
    // On shards, an import takes longer to get going.
    await eventually(
      async () => (await client.get(`/v1/links/i${1000 + round * 1500}?fresh=false`)).status === 200,
      60_000,
    )
    // Each kill falls at another moment.
    await sleep(round * 130)
    await service.stop('SIGKILL')
    await Promise.all(writers)
    service = await startProcess(t, { MONGODB_URL })
  }

  const client = service.anyone.with(headers)
  const entries = await all(client, '/v1/audit')
  const stateOf = (link, deleted) => [
    link.code,
    { deleted, ...Object.fromEntries(FIELDS.map((name) => [name, link[name]])) },
  ]
  const actual = new Map([
    ...(await all(client, '/v1/links')).map((link) => stateOf(link, false)),
    ...(await all(client, '/v1/trash')).map(({ link }) => stateOf(link, true)),
  ])
  const replayed = new Map()
  const gaps = []
  for (const { name, action, changes } of entries.toSorted(
    (a, b) => Date.parse(a.at) - Date.parse(b.at) || (a.id < b.id ? -1 : 1),
  )) {
    const state = replayed.get(name) ?? { url: null, title: null, tags: [] }
    if (state.deleted !== { created: undefined, restored: true, updated: false, deleted: false }[action])
      gaps.push(`${name} ${action}`)
    for (const [field, { from, to }] of Object.entries(changes)) {
      if (JSON.stringify(state[field]) !== JSON.stringify(from)) gaps.push(`${name} ${field}`)
      state[field] = to
    }
    replayed.set(name, { ...state, deleted: action === 'deleted' })
  }
  t.strictSame(gaps, [], 'each entry starts where the last ended')
  t.strictSame(
    [...new Set([...actual.keys(), ...replayed.keys()])].filter(
      (code) => !isDeepStrictEqual(actual.get(code), replayed.get(code)),
    ),
    [],
  )
  const titles = new Set(entries.map(({ changes }) => changes.title?.to))
  t.strictSame(
    acknowledged.filter((title) => !titles.has(title)),
    [],
  )
  t.ok(acknowledged.length > kills && actual.size > 1000, `${entries.length} entries of ${actual.size} links`)
  await service.stop()
}
