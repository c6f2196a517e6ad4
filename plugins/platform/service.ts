import type { FastifyInstance, FastifyPluginAsync } from 'fastify'
import fp from 'fastify-plugin'

/** Where the test kit keeps the names of the services that it replaced. */
export const FAKED = Symbol('faked services')

type ServiceName = keyof FastifyInstance & string

/** A plugin that decorates its scope with one service, once the services it depends on are there. */
export function defineService<Name extends ServiceName, Options extends object = object>(
  name: Name,
  dependencies: ServiceName[],
  create: (app: FastifyInstance, options: Options) => FastifyInstance[Name] | Promise<FastifyInstance[Name]>,
): FastifyPluginAsync<Options> {
  const plugin: FastifyPluginAsync<Options> = async (app, options) => {
    const faked: unknown = Reflect.get(app, FAKED)
    if (faked instanceof Set && faked.has(name)) return
    if (Object.hasOwn(app, name)) throw new Error(`The plugin '${name}' is registered twice`)
    const missing = dependencies.find((dependency) => !app.hasDecorator(dependency))
    if (missing) throw new Error(`The plugin '${name}' needs '${missing}': register that first`)
    const service: unknown = await create(app, options)
    app.decorate<unknown>(name, service)
  }
  return fp(plugin, { name, fastify: '5.x' })
}

/** A reason not to start that the operator can mend; shown as its message alone. */
export class StartupError extends Error {}
