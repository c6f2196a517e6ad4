import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { NewUser, OneTimeLink, Removal, User, UserChange, UserQuery } from '../../schemas/accounts.js'
import { IdParams, NoContent, NoQuery, Page, Strict } from '../../schemas/primitives.js'
import { Proof } from '../../schemas/sign-in.js'

const tags = ['Users']

const routes: FastifyPluginAsyncTypebox = async (app) => {
  app.get(
    '/users',
    {
      schema: {
        tags,
        operationId: 'listUsers',
        summary: 'List users',
        querystring: UserQuery,
        response: { 200: Page(User) },
      },
    },
    (request) => app.users.list(request.caller, request.query),
  )

  app.post(
    '/users',
    {
      schema: {
        tags,
        operationId: 'createUser',
        summary: 'Create a user',
        body: NewUser,
        response: { 201: User },
      },
    },
    async (request, reply) => reply.code(201).send(await app.users.create(request.caller, request.body)),
  )

  app.patch(
    '/users/:id',
    {
      schema: {
        tags,
        operationId: 'updateUser',
        summary: 'Change a user',
        params: IdParams,
        body: Strict({ ...UserChange.properties, ...Proof.properties }),
        response: { 200: User },
      },
    },
    (request) =>
      app.users.update(request.caller, request.params.id, request.body, app.site.addressOf(request.raw)),
  )

  app.post(
    '/users/:id/reset',
    {
      schema: {
        tags,
        operationId: 'createResetLink',
        summary: 'Make a one-time link for a new password',
        params: IdParams,
        querystring: NoQuery,
        response: { 201: OneTimeLink },
      },
    },
    async ({ caller, params }, reply) =>
      reply.code(201).send(await app.recovery.resetLink(caller, params.id)),
  )

  app.delete(
    '/users/:id',
    {
      schema: {
        tags,
        operationId: 'deleteUser',
        summary: 'Delete a user; their links stay or are handed over',
        params: IdParams,
        querystring: Removal,
        response: { 204: NoContent },
      },
    },
    async (request, reply) => {
      await app.handOver.removeUser(request.caller, request.params.id, request.query.transferTo)
      return reply.code(204).send(null)
    },
  )
}

export default routes
