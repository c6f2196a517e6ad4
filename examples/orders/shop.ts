// A shop that uses Waypost as any other program would: over HTTP, with a key.
import Fastify from 'fastify'
import { Webhook } from 'standardwebhooks'
import type { Link } from 'waypost'

export function createShop(waypost: string, key: string) {
  const app = Fastify()
  /** By `webhook-id`, so that a repeat counts once. */
  const events = new Map<string, { type: string; data: unknown }>()
  let verifier: Webhook | undefined

  async function call<Reply>(method: string, path: string, body: object): Promise<Reply> {
    const reply = await fetch(waypost + path, {
      method,
      headers: { 'x-api-key': key, 'content-type': 'application/json' },
      body: JSON.stringify(body),
    })
    if (!reply.ok)
      throw Object.assign(new Error(((await reply.json()) as Error).message), { statusCode: reply.status })
    return reply.json() as Promise<Reply>
  }

  // However often this is asked, an order has one link.
  app.put<{ Params: { order: string } }>('/orders/:order', async ({ params }) => {
    const order = encodeURIComponent(params.order)
    const link = await call<Link>('PUT', `/v1/external/${order}/link`, {
      url: `${app.listeningOrigin}/pay/${order}`,
      trackConversions: true,
    })
    return link.shortUrl
  })

  // A real shop keeps the click id with the basket, and reports the sale once it is paid.
  app.get<{ Params: { order: string }; Querystring: { wp_click?: string } }>(
    '/pay/:order',
    async ({ params, query }) => {
      if (query.wp_click)
        await call('POST', '/v1/conversions', {
          clickId: query.wp_click,
          name: 'sale',
          value: 1250,
          currency: 'EUR',
          externalId: params.order,
        })
      return 'Thank you for your order.\n'
    },
  )

  // The signature is of the body as it was sent, so it must not be parsed first.
  app.addContentTypeParser('application/json', { parseAs: 'string' }, (_request, body, done) =>
    done(null, body),
  )
  app.post<{ Body: string }>('/webhook', async ({ body, headers }, reply) => {
    try {
      if (!verifier) throw new Error('There is no secret yet')
      events.set(
        String(headers['webhook-id']),
        verifier.verify(body, headers as Record<string, string>) as { type: string; data: unknown },
      )
      return await reply.code(204).send()
    } catch {
      return reply.code(401).send('The signature is wrong\n')
    }
  })

  app.get('/events', async () => [...events.values()])

  return {
    app,
    async subscribe(): Promise<void> {
      const wanted = { url: `${app.listeningOrigin}/webhook`, events: ['link.created', 'conversion.created'] }
      verifier = new Webhook((await call<{ secret: string }>('POST', '/v1/webhooks', wanted)).secret)
    },
  }
}
