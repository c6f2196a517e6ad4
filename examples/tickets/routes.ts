import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { Type } from '@sinclair/typebox'
import { NewTicket, TicketChange } from './desk.js'

const params = Type.Object({ id: Type.String() })

const routes: FastifyPluginAsyncTypebox = async (app) => {
  const { desk } = app
  app.get('/', () => desk.list())
  app.post('/', { schema: { body: NewTicket } }, async ({ body }, reply) =>
    reply.code(201).send(await desk.open(body)),
  )
  app.get('/:id', { schema: { params } }, ({ params }) => desk.get(params.id))
  app.patch('/:id', { schema: { params, body: TicketChange } }, ({ params, body }) =>
    desk.change(params.id, body),
  )
  app.delete('/:id', { schema: { params } }, async ({ params }, reply) =>
    reply.code(204).send(await desk.remove(params.id)),
  )
}

export default routes
