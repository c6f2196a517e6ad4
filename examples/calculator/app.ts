import { join } from 'node:path'
import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { Type } from '@sinclair/typebox'
import { type AppParts, createApp, use } from 'waypost/app'
import mongo, { createRepository, type MongoOptions } from 'waypost/mongo'
import statusPages, {
  HttpError,
  InvalidParameterError,
  mapError,
  MissingParameterError,
} from 'waypost/status-pages'
import type { Start } from '../run.js'

class DivisionByZero extends Error {}

const routes: FastifyPluginAsyncTypebox = async (app) => {
  const history = createRepository<{ text: string }>(app.database.db, 'calculations', 'calculation')
  const querystring = Type.Object({ a: Type.Integer(), b: Type.Integer() })

  app.get('/calc', { schema: { querystring } }, async ({ query: { a, b } }) => {
    if (b === 0) throw new DivisionByZero()
    // BigInt division is exact, and truncates toward zero.
    return (await history.create({ text: `${a} / ${b} = ${BigInt(a) / BigInt(b)}` })).text
  })
  app.get('/history', () => history.list())
  app.get('/divide', (_request, reply) => reply.code(410).send())
}

export const parts = (database: MongoOptions): AppParts => ({
  plugins: [
    use(statusPages, {
      errors: [
        mapError(
          MissingParameterError,
          ({ field }) => new HttpError(400, 'not-passed', `The parameter '${field}' was not passed`),
        ),
        mapError(
          InvalidParameterError,
          ({ field }) =>
            new HttpError(400, 'invalid', `The parameter '${field}' is invalid: use a whole number`),
        ),
        mapError(
          DivisionByZero,
          () => new HttpError(400, 'division-by-zero', 'Division by zero is not defined'),
        ),
      ],
      statuses: { 400: (error) => error.message, 410: () => 'This has moved to /calc' },
      // This file runs from dist/, and the pages stay beside its source.
      files: join(import.meta.dirname, '../../../examples/calculator/errors/#.html'),
    }),
    use(mongo, database),
  ],
  routes: [use(routes, {})],
})

export const start: Start = async (database, port) => {
  const app = await createApp(parts(database))
  await app.listen({ host: '127.0.0.1', port })
  return app
}
