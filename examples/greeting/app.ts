import { randomBytes } from 'node:crypto'
import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { Type } from '@sinclair/typebox'
import type { FastifyInstance } from 'fastify'
import { type AppParts, createApp, defineService, use } from 'waypost/app'
import jwt, { defineProvider } from 'waypost/jwt'
import mongo, { type MongoOptions } from 'waypost/mongo'
import statusPages from 'waypost/status-pages'
import greeter from './greeter.js'

export const guests = defineProvider({
  name: 'guests',
  issuer: 'office',
  audience: 'front',
  secret: randomBytes(32).toString('hex'),
  claims: Type.Object({ sub: Type.String() }),
  validate: ({ sub }) => ({ name: sub }),
})

const frontRoutes: FastifyPluginAsyncTypebox = async (app) => {
  app.get('/', () => app.greeter.greet())
}

const officeRoutes: FastifyPluginAsyncTypebox<{ tokenSeconds: number }> = async (app, { tokenSeconds }) => {
  app.auth.open(app)
  app.post('/token', async () => app.auth.sign(guests, { sub: 'guest' }, tokenSeconds).token)
  app.put(
    '/audience',
    { schema: { body: Type.Object({ name: Type.String({ minLength: 1 }) }) } },
    async ({ body }, reply) => reply.code(204).send(await app.greeter.address(body.name)),
  )
}

const basics = [use(statusPages, {}), use(jwt, { providers: [guests] })]

export const office = (database: MongoOptions): AppParts => ({
  options: { logger: { name: 'office', level: 'warn' }, bodyLimit: 1024 },
  plugins: [...basics, use(mongo, database), use(greeter, {})],
  routes: [use(officeRoutes, { tokenSeconds: 3600 })],
})

export const front = (shared: () => FastifyInstance['greeter']): AppParts => ({
  options: { logger: { name: 'front', level: 'error' } },
  plugins: [...basics, use(defineService('greeter', [], shared), {})],
  routes: [use(frontRoutes, {})],
})

export async function start(database: MongoOptions, port: number) {
  const officeApp = await createApp(office(database))
  const frontApp = await createApp(front(() => officeApp.greeter))
  const close = async () => void [await frontApp.close(), await officeApp.close()]
  try {
    const host = '127.0.0.1'
    return {
      front: await frontApp.listen({ host, port }),
      office: await officeApp.listen({ host, port: port && port + 1 }),
      close,
    }
  } catch (error) {
    await close()
    throw error
  }
}
