import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { FastifyInstance } from 'fastify'
import { type AppParts, createApp, type Part } from '../plugins/platform/compose.js'
import { startEmbedded } from '../plugins/platform/mongo/embedded.js'
import { FAKED } from '../plugins/platform/service.js'

/** Stand-ins by service name. Each needs only the methods that the test reaches. */
export type Fakes = { [Name in keyof FastifyInstance]?: Partial<FastifyInstance[Name]> }

/** An app ready for `inject`, in which a faked service's own plugin is skipped. */
export function buildApp(parts: AppParts, fakes: Fakes = {}): Promise<FastifyInstance> {
  const fake: Part = (app) => {
    app.decorate(FAKED, new Set(Object.keys(fakes)))
    for (const [name, service] of Object.entries(fakes)) app.decorate<unknown>(name, service)
  }
  return createApp({ ...parts, plugins: [fake, ...(parts.plugins ?? [])] })
}

/** A real, empty `mongod`, whose data goes when it is stopped. */
export async function startMongo(): Promise<{ url: string; stop(): Promise<void> }> {
  const dataDir = await mkdtemp(join(tmpdir(), 'waypost-'))
  const server = await startEmbedded({ dataDir, mongodPath: process.env.MONGOD_PATH, warn: console.error })
  return { url: server.url, stop: () => server.stop().then(() => rm(dataDir, { recursive: true })) }
}
