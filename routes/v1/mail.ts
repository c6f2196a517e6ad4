import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { MailChoices, MailChoicesChange, ResetRequest } from '../../schemas/mail.js'
import { NoContent, NoQuery } from '../../schemas/primitives.js'

const plain = { tags: ['Accounts'], querystring: NoQuery }

const routes: FastifyPluginAsyncTypebox = async (app) => {
  app.post(
    '/reset/request',
    {
      config: { auth: false },
      schema: {
        ...plain,
        operationId: 'requestResetLink',
        summary: 'Have a reset link emailed; the answer is the same whether or not there is such an account',
        body: ResetRequest,
        response: { 204: NoContent },
      },
    },
    async ({ body, raw, headers }, reply) => {
      await app.letters.requestReset(body.email, app.site.addressOf(raw), headers['accept-language'])
      return reply.code(204).send(null)
    },
  )

  app.get(
    '/me/mail',
    {
      schema: {
        ...plain,
        operationId: 'getMailChoices',
        summary: 'See which emails you get',
        response: { 200: MailChoices },
      },
    },
    ({ caller }) => app.mail.choices.read(caller),
  )

  app.patch(
    '/me/mail',
    {
      schema: {
        ...plain,
        operationId: 'updateMailChoices',
        summary: 'Choose which emails you get',
        body: MailChoicesChange,
        response: { 200: MailChoices },
      },
    },
    ({ caller, body }) => app.mail.choices.change(caller, body),
  )
}

export default routes
