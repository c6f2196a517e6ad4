import Fastify from 'fastify'
import { Registry } from 'prom-client'
import statusPages, { serverOptions } from './status-pages/index.js'

/** Metrics and health, on a port of their own that needs no credentials. */
export async function startAdminApp(host: string, port: number, metrics: () => Promise<string>) {
  const app = Fastify({ ...serverOptions, forceCloseConnections: true })
  await app.register(statusPages)
  app.get('/-/health', async () => ({ status: 'ok' }))
  app.get('/-/metrics', async (_request, reply) =>
    reply.type(Registry.PROMETHEUS_CONTENT_TYPE).send(await metrics()),
  )
  await app.listen({ host, port })
  return app
}
