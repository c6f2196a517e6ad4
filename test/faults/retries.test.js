import t from 'tap'
import { freshDatabase } from '../support/mongod.js'
import { startProcess } from '../support/process.js'
import { eventually, signUp } from '../support/service.js'

const url = 'https://example.com/'
const WAYS = [
  ['/v1/links', (title) => ({ url, title })],
  ['/v1/batch', (title) => ({ links: Array.from({ length: 20 }, () => ({ url, title })) })],
  ['/v1/workspaces', (name) => ({ name })],
]

t.test('requests that are sent again after a kill make nothing twice', async (t) => {
  const { url: MONGODB_URL } = await freshDatabase(t)
  const first = await startProcess(t, { MONGODB_URL })
  const second = await startProcess(t, { MONGODB_URL })
  const { headers } = await signUp(first.anyone, 'killed')
  const sent = []
  const send = ({ anyone }, { path, body, name }) =>
    anyone.post(path, body, { ...headers, 'idempotency-key': name })
  const senders = [...WAYS, ...WAYS, ...WAYS].map(async ([path, bodyFor]) => {
    for (let isAnswered = true; isAnswered;) {
      const name = `request ${sent.length}`
      const request = { path, body: bodyFor(name), name }
      sent.push(request)
      request.reply = await send(first, request).catch(() => undefined)
      isAnswered = request.reply !== undefined
    }
  })
  await eventually(() => sent.length > 40, 30_000)
  await first.stop('SIGKILL')
  await Promise.all(senders)

  const repeats = await Promise.all(sent.map((request) => send(second, request)))
  const read = async (path) => (await second.anyone.get(`${path}limit=1000`, headers)).body.items
  const workspaces = await read('/v1/workspaces?')
  const wrong = []
  for (const [index, { path, name, reply }] of sent.entries()) {
    const { status, text, body } = repeats[index]
    const isUnknown = path === '/v1/workspaces' && body.code === 'idempotency-outcome-unknown'
    const made =
      path === '/v1/workspaces'
        ? workspaces.filter((workspace) => workspace.name === name)
        : (await read(`/v1/links?q=${encodeURIComponent(name)}&`)).filter(({ title }) => title === name)
    const isRight = isUnknown
      ? made.length <= 1
      : status < 300 && made.length === (path === '/v1/batch' ? 20 : 1)
    if (!isRight || (reply && reply.text !== text))
      wrong.push(`${path} ${name}: ${status}, ${made.length} made`)
  }
  t.strictSame(wrong, [])
  t.equal(sent.filter(({ reply }) => !reply).length, senders.length)
  await second.stop()
})
