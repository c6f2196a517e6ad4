import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { Type } from '@sinclair/typebox'
import { Identity, Profile, ProfileChange } from '../../schemas/accounts.js'
import { IdParams, NoContent, NoQuery, Page, PageQuery, Strict } from '../../schemas/primitives.js'
import { ListedSession, Proof } from '../../schemas/sign-in.js'
import { markBrowser } from '../cookies.js'

const tags = ['Accounts']

const routes: FastifyPluginAsyncTypebox = async (app) => {
  app.get(
    '/me',
    {
      config: { beforeSecondFactor: true },
      schema: { tags, operationId: 'getMe', summary: 'Read your account', response: { 200: Profile } },
    },
    async ({ caller, headers }) => {
      const me = await app.users.me(caller)
      app.letters.noteBrowser(caller, headers['accept-language'])
      return me
    },
  )

  app.patch(
    '/me',
    {
      schema: {
        tags,
        operationId: 'updateMe',
        summary: 'Change your account',
        body: ProfileChange,
        response: { 200: Profile },
      },
    },
    (request) => app.users.updateMe(request.caller, request.body, app.site.addressOf(request.raw)),
  )

  app.get(
    '/me/identity',
    {
      schema: {
        tags,
        operationId: 'getIdentity',
        summary: 'See how your account signs in',
        querystring: NoQuery,
        response: { 200: Identity },
      },
    },
    ({ caller }) => app.identities.of(caller),
  )

  app.post(
    '/me/identity',
    {
      schema: {
        tags,
        operationId: 'attachIdentity',
        summary: 'Begin to attach a company identity; the same browser must then open `url`',
        querystring: NoQuery,
        body: Strict({ provider: Type.String(), ...Proof.properties }),
        response: { 200: Type.Object({ url: Type.String() }) },
      },
    },
    async ({ caller, body, raw }, reply) => ({
      url: await app.browserSignIn.startAttaching(caller, body, markBrowser(reply), app.site.addressOf(raw)),
    }),
  )

  app.get(
    '/me/sessions',
    {
      schema: {
        tags,
        operationId: 'listSessions',
        summary: 'List where you are signed in',
        querystring: PageQuery,
        response: { 200: Page(ListedSession) },
      },
    },
    ({ caller, query }) => app.sessionList.list(caller, query),
  )

  app.delete(
    '/me/sessions',
    {
      schema: {
        tags,
        operationId: 'endOtherSessions',
        summary: 'End all your sessions but this one',
        querystring: NoQuery,
        response: { 204: NoContent },
      },
    },
    async ({ caller }, reply) => {
      await app.sessionList.endOthers(caller)
      return reply.code(204).send(null)
    },
  )

  app.delete(
    '/me/sessions/:id',
    {
      schema: {
        tags,
        operationId: 'endSession',
        summary: 'End one of your sessions',
        params: IdParams,
        querystring: NoQuery,
        response: { 204: NoContent },
      },
    },
    async ({ caller, params }, reply) => {
      await app.sessionList.end(caller, params.id)
      return reply.code(204).send(null)
    },
  )

  app.delete(
    '/me',
    {
      schema: { tags, operationId: 'deleteMe', summary: 'Delete your account', response: { 204: NoContent } },
    },
    async (request, reply) => {
      await app.users.removeMe(request.caller)
      return reply.code(204).send(null)
    },
  )
}

export default routes
