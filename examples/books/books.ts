import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { type Static, Type } from '@sinclair/typebox'
import { createRepository } from 'waypost/mongo'

const Text = Type.String({ minLength: 1, maxLength: 200 })
const Book = Type.Object(
  { title: Text, author: Text, year: Type.Integer(), category: Text },
  { additionalProperties: false },
)
const Filters = Type.Object({
  yearFrom: Type.Optional(Type.Integer()),
  yearTo: Type.Optional(Type.Integer()),
  category: Type.Optional(Text),
  offset: Type.Integer({ minimum: 0, default: 0 }),
  limit: Type.Integer({ minimum: 1, maximum: 100, default: 20 }),
})
const params = Type.Object({ id: Type.String() })

const routes: FastifyPluginAsyncTypebox = async (app) => {
  const books = createRepository<Static<typeof Book>>(app.database.db, 'books', 'book')

  async function page(
    { yearFrom = -Infinity, yearTo = Infinity, category, offset, limit }: Static<typeof Filters>,
    q?: string,
  ) {
    const text = {
      $regex: q?.replace(/[^\p{L}\p{N}]/gu, (sign) => `\\x{${sign.codePointAt(0)?.toString(16)}}`),
      $options: 'i',
    }
    const filter = {
      year: { $gte: yearFrom, $lte: yearTo },
      category,
      ...(q && { $or: [{ title: text }, { author: text }] }),
    }
    return { items: await books.list(filter, { offset, limit }), total: await books.count(filter) }
  }

  app.get('/', { schema: { querystring: Filters } }, ({ query }) => page(query))
  app.get(
    '/search',
    { schema: { querystring: Type.Object({ ...Filters.properties, q: Text }) } },
    ({ query }) => page(query, query.q),
  )
  app.post('/', { schema: { body: Book } }, async ({ body }, reply) => {
    const book = await books.create(body)
    return reply.code(201).header('location', `${app.prefix}/${book.id}`).send(book)
  })
  app.get('/:id', { schema: { params } }, ({ params }) => books.get(params.id))
  app.put('/:id', { schema: { params, body: Book } }, ({ params, body }) => books.update(params.id, body))
  app.patch('/:id', { schema: { params, body: Type.Partial(Book) } }, ({ params, body }) =>
    books.update(params.id, body),
  )
  app.delete('/:id', { schema: { params } }, async ({ params }, reply) =>
    reply.code(204).send(await books.remove(params.id)),
  )
}

export default routes
