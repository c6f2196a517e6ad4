import { once } from 'node:events'
import { createServer } from 'node:http'
import { Webhook } from 'standardwebhooks'

export const LOOPBACK = { OUTBOUND_ALLOW: '127.0.0.1' }

/** A server on loopback that notes its requests. `answer` gives a status, or writes the reply itself. */
export async function startServer(t, answer = () => 200) {
  const site = { requests: [], answer }
  const server = createServer(async (request, reply) => {
    const body = String(Buffer.concat(await request.toArray().catch(() => [])))
    const seen = { url: request.url, headers: request.headers, body, at: Date.now() }
    site.requests.push(seen)
    seen.status = await site.answer(seen, reply)
    if (typeof seen.status === 'number') reply.writeHead(seen.status).end()
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  t.teardown(() => server.close().closeAllConnections())
  return Object.assign(site, { url: `http://127.0.0.1:${server.address().port}` })
}

/** A webhook and its receiver. `heard` gives what it accepted, verified by the specification's library and without repeats. */
export async function startReceiver(t, client, events, query = '') {
  const site = await startServer(t)
  const { body: webhook } = await client.post(`/v1/webhooks${query}`, { url: `${site.url}/hook`, events })
  const verifier = new Webhook(webhook.secret)
  const heard = () => [
    ...new Map(
      site.requests
        .filter(({ status }) => status === 200)
        .map((seen) => [
          seen.headers['webhook-id'],
          (seen.event ??= verifier.verify(seen.body, seen.headers)),
        ]),
    ).values(),
  ]
  return Object.assign(site, { webhook, heard, path: `/v1/webhooks/${webhook.id}` })
}
