import { setTimeout as sleep } from 'node:timers/promises'
import t from 'tap'
import { freshDatabase } from '../support/mongod.js'
import { startProcess } from '../support/process.js'
import { eventually, signUp } from '../support/service.js'

const LINKS = 8
const urlOf = (index) => `https://example.com/${index}`

t.test('through kills, a link keeps every address that it has had', async (t) => {
  const { url: MONGODB_URL } = await freshDatabase(t)
  let service = await startProcess(t, { MONGODB_URL })
  const { headers } = await signUp(service.anyone, 'killed')
  const acknowledged = []

  for (let round = 0; round < 3; round++) {
    const client = service.anyone.with(headers)
    const indexes = Array.from({ length: LINKS }, (_, offset) => round * LINKS + offset)
    const links = indexes.map((index) => ({ code: `c${index}-0`, url: urlOf(index) }))
    await client.post('/v1/batch', { links })
    acknowledged.push(...links)
    const before = acknowledged.length
    const renamers = indexes.map(async (index) => {
      for (let step = 1; step < 10; step++) {
        const code = `c${index}-${step}`
        const reply = await client.patch(`/v1/links/c${index}-${step - 1}`, { code }).catch(() => null)
        if (reply?.status !== 200) return
        acknowledged.push({ code, url: urlOf(index) })
      }
    })
    await eventually(() => acknowledged.length >= before + LINKS, 30_000)
    // Each kill falls at another moment.
    await sleep(round * 15)
    await service.stop('SIGKILL')
    await Promise.all(renamers)
    service = await startProcess(t, { MONGODB_URL })
  }

  const { items } = (await service.anyone.with(headers).get('/v1/links?limit=100')).body
  t.equal(items.length, 3 * LINKS)
  const listed = items.flatMap(({ code, aliases, url }) =>
    [{ code }, ...aliases].map((at) => ({ ...at, url })),
  )
  const astray = []
  for (const { code, url } of [...acknowledged, ...listed])
    if ((await service.anyone.get(`/${code}`)).location !== url) astray.push(code)
  t.strictSame(astray, [])
  await service.stop()
})
