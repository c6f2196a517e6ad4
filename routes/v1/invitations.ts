import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { Token } from '../../schemas/accounts.js'
import { CreatedInvitation, NewInvitation } from '../../schemas/mail.js'
import { IdParams, NoContent, NoQuery, Page, Paging, Strict } from '../../schemas/primitives.js'
import { Acceptance, Invitation, InvitationPreview, Joined } from '../../schemas/workspaces.js'
import { offerSession } from '../cookies.js'

const plain = { tags: ['Workspaces'], querystring: NoQuery }

const routes: FastifyPluginAsyncTypebox = async (app) => {
  const { invitations } = app
  app.get(
    '/invitations',
    {
      schema: {
        ...plain,
        operationId: 'listInvitations',
        inWorkspace: true,
        summary: 'List open invitations',
        querystring: Strict(Paging),
        response: { 200: Page(Invitation) },
      },
    },
    ({ caller, query }) => invitations.list(caller, query),
  )

  app.post(
    '/invitations',
    {
      schema: {
        ...plain,
        operationId: 'createInvitation',
        inWorkspace: true,
        summary: 'Make an invitation, and email it where email is set up',
        body: NewInvitation,
        response: { 201: CreatedInvitation },
      },
    },
    async ({ caller, body }, reply) => reply.code(201).send(await invitations.create(caller, body)),
  )

  app.delete(
    '/invitations/:id',
    {
      schema: {
        ...plain,
        operationId: 'revokeInvitation',
        summary: 'Revoke an invitation',
        params: IdParams,
        response: { 204: NoContent },
      },
    },
    async ({ caller, params }, reply) => {
      await invitations.revoke(caller, params.id)
      return reply.code(204).send(null)
    },
  )

  app.post(
    '/invitations/preview',
    {
      config: { auth: false },
      schema: {
        ...plain,
        operationId: 'previewInvitation',
        summary: 'See what an invitation is for',
        body: Strict({ token: Token }),
        response: { 200: InvitationPreview },
      },
    },
    (request) => invitations.preview(request.body.token, request),
  )

  app.post(
    '/invitations/accept',
    {
      config: { auth: { optional: true } },
      schema: {
        ...plain,
        operationId: 'acceptInvitation',
        summary: 'Accept an invitation, as yourself or with a new account',
        body: Acceptance,
        response: { 200: Joined, 201: Joined },
      },
    },
    async (request, reply) => {
      const joined = await invitations.accept(request.caller, request.body, request)
      return offerSession(reply.code(joined.token ? 201 : 200), joined)
    },
  )
}

export default routes
