import { type AppParts, createApp, use } from 'waypost/app'
import mongo, { type MongoOptions } from 'waypost/mongo'
import statusPages from 'waypost/status-pages'
import type { Start } from '../run.js'
import desk from './desk.js'
import repositories from './repositories.js'
import routes from './routes.js'

export const parts = (database: MongoOptions): AppParts => ({
  plugins: [use(statusPages, {}), use(mongo, database), use(repositories, {}), use(desk, {})],
  routes: [use(routes, { prefix: '/tickets' })],
})

export const start: Start = async (database, port) => {
  const app = await createApp(parts(database))
  await app.listen({ host: '127.0.0.1', port })
  return app
}
