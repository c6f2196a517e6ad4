import { type AppParts, createApp, use } from 'waypost/app'
import mongo, { type MongoOptions } from 'waypost/mongo'
import statusPages from 'waypost/status-pages'
import type { Start } from '../run.js'
import { customerRoutes, orderRoutes, userRoutes } from './routes.js'
import store, { stockUp } from './store.js'

export const parts = (database: MongoOptions): AppParts => ({
  plugins: [use(statusPages, {}), use(mongo, { ...database, migrations: [stockUp] }), use(store, {})],
  routes: [
    use(userRoutes, {}),
    use(userRoutes, { prefix: '/v1' }),
    use(customerRoutes, {}),
    use(orderRoutes, {}),
  ],
})

export const start: Start = async (database, port) => {
  const app = await createApp(parts(database))
  await app.listen({ host: '127.0.0.1', port })
  return app
}
