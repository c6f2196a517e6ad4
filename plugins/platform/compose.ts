import Fastify, { type FastifyInstance, type FastifyPluginAsync, type FastifyServerOptions } from 'fastify'
import { serverOptions } from './status-pages/index.js'

export type Part = (app: FastifyInstance) => unknown

/** A plugin with its options, for an app's list of parts. */
export const use =
  <Options extends object>(
    plugin: FastifyPluginAsync<Options>,
    options: NoInfer<Options> & { prefix?: string },
  ): Part =>
  (app) =>
    app.register(plugin, options)

export interface AppParts {
  /** Loaded in this order, before any route, and closed in reverse. */
  plugins?: Part[]
  routes?: Part[]
  options?: FastifyServerOptions
}

export async function createApp({ plugins = [], routes = [], options }: AppParts): Promise<FastifyInstance> {
  const app = Fastify({ ...serverOptions, pluginTimeout: 0, ...options })
  try {
    for (const part of [...plugins, ...routes]) await part(app)
    await app.ready()
  } catch (error) {
    await app.close().catch(() => undefined)
    throw error
  }
  return app
}
