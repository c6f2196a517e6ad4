import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { Profile, ProfileChange } from '../../schemas/accounts.js'
import { NoContent } from '../../schemas/primitives.js'

const tags = ['Accounts']

const routes: FastifyPluginAsyncTypebox = async (app) => {
  app.get('/me', { schema: { tags, summary: 'Read your account', response: { 200: Profile } } }, (request) =>
    app.users.me(request.caller),
  )

  app.patch(
    '/me',
    { schema: { tags, summary: 'Change your account', body: ProfileChange, response: { 200: Profile } } },
    (request) => app.users.updateMe(request.caller, request.body, app.site.addressOf(request.raw)),
  )

  app.delete(
    '/me',
    { schema: { tags, summary: 'Delete your account', response: { 204: NoContent } } },
    async (request, reply) => {
      await app.users.removeMe(request.caller)
      return reply.code(204).send(null)
    },
  )
}

export default routes
