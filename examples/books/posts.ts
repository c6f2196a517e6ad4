import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { type Static, Type } from '@sinclair/typebox'
import { createRepository } from 'waypost/mongo'
import { NotFoundError } from 'waypost/status-pages'

const Text = Type.String({ minLength: 1 })
const Post = Type.Object({ title: Text, body: Text }, { additionalProperties: false })
const Comment = Type.Object({ author: Text, text: Text }, { additionalProperties: false })
const params = Type.Object({ id: Type.String() })

const routes: FastifyPluginAsyncTypebox = async (app) => {
  const posts = createRepository<Static<typeof Post>>(app.database.db, 'posts', 'post')
  const comments = createRepository<Static<typeof Comment> & { postId: string }>(
    app.database.db,
    'comments',
    'comment',
  )
  const inPost = async (id: string) => ({ postId: (await posts.get(id)).id })

  app.get('/', () => posts.list())
  app.post('/', { schema: { body: Post } }, async ({ body }, reply) =>
    reply.code(201).send(await posts.create(body)),
  )
  app.get('/:id', { schema: { params } }, ({ params }) => posts.get(params.id))
  app.put('/:id', { schema: { params, body: Post } }, ({ params, body }) => posts.update(params.id, body))
  app.delete('/:id', { schema: { params } }, async ({ params }, reply) => {
    await comments.removeAll(await inPost(params.id))
    return reply.code(204).send(await posts.remove(params.id))
  })

  app.get('/:id/comments', { schema: { params } }, async ({ params }) =>
    comments.list(await inPost(params.id)),
  )
  app.post('/:id/comments', { schema: { params, body: Comment } }, async ({ params, body }, reply) =>
    reply.code(201).send(await comments.create({ ...body, ...(await inPost(params.id)) })),
  )
  app.delete(
    '/:id/comments/:commentId',
    { schema: { params: Type.Object({ id: Text, commentId: Text }) } },
    async ({ params }, reply) => {
      const { postId } = await inPost(params.id)
      if ((await comments.get(params.commentId)).postId !== postId)
        throw new NotFoundError('This post has no such comment')
      return reply.code(204).send(await comments.remove(params.commentId))
    },
  )
}

export default routes
