import { type AppParts, createApp, use } from 'waypost/app'
import mongo, { type MongoOptions } from 'waypost/mongo'
import statusPages from 'waypost/status-pages'
import type { Start } from '../run.js'
import books from './books.js'
import posts from './posts.js'

export const parts = (database: MongoOptions): AppParts => ({
  plugins: [use(statusPages, {}), use(mongo, database)],
  routes: [use(books, { prefix: '/api/books' }), use(posts, { prefix: '/api/posts' })],
})

export const start: Start = async (database, port) => {
  const app = await createApp(parts(database))
  await app.listen({ host: '127.0.0.1', port })
  return app
}
