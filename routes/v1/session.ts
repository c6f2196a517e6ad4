import { parse as parseCookies, serialize as serializeCookie } from 'cookie'
import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { Type } from '@sinclair/typebox'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { SESSION_COOKIE } from '../../plugins/features/accounts/sessions.js'
import { prefers } from '../../plugins/platform/status-pages/page-files.js'
import { Session, Setup, SignIn, SignUp } from '../../schemas/accounts.js'
import { NoContent } from '../../schemas/primitives.js'

const tags = ['Accounts']
const consumes = ['application/json', 'application/x-www-form-urlencoded']
const config = { auth: false } as const
const SignedIn = Type.Unsafe<Session | string>({
  description: 'The token alone, or the whole session when `Accept` asks for JSON',
  content: { 'application/json': { schema: Session }, 'text/plain': { schema: Type.String() } },
})

const routes: FastifyPluginAsyncTypebox = async (app) => {
  const cookie = (token: string, maxAge: number) =>
    serializeCookie(SESSION_COOKIE, token, {
      path: '/',
      httpOnly: true,
      sameSite: 'strict',
      secure: app.settings.secure,
      maxAge,
    })

  function signedIn(session: Session, request: FastifyRequest, reply: FastifyReply) {
    // Another site's form must not sign a browser in to an account of that site's choosing.
    if (!app.site.isForeign(request))
      reply.header('set-cookie', cookie(session.token, app.settings.jwt.ttlSeconds))
    const asJson = prefers(request.headers.accept, 'application/json', 'text/html')
    reply.type(`${asJson ? 'application/json' : 'text/plain'}; charset=utf-8`)
    return asJson ? session : session.token
  }

  app.post(
    '/create',
    {
      config,
      schema: { tags, consumes, summary: 'Create an account', body: SignUp, response: { 201: SignedIn } },
    },
    async (request, reply) =>
      signedIn(await app.sessions.signUp(request.body, request), request, reply.code(201)),
  )

  app.post(
    '/login',
    { config, schema: { tags, consumes, summary: 'Sign in', body: SignIn, response: { 200: SignedIn } } },
    async (request, reply) =>
      signedIn(await app.sessions.signIn(request.body, app.site.addressOf(request.raw)), request, reply),
  )

  app.post(
    '/logout',
    { schema: { tags, summary: 'End this session', response: { 204: NoContent } } },
    async (request, reply) => {
      await app.sessions.signOut(request.caller)
      return reply.code(204).header('set-cookie', cookie('', 0)).send(null)
    },
  )

  app.get(
    '/v1/setup',
    { config, schema: { tags, summary: 'See whether to sign up or sign in', response: { 200: Setup } } },
    async (request) => ({
      firstRun: await app.users.isFirstRun(),
      signUp: app.sessions.maySignUp(request),
      signedIn: Boolean(parseCookies(request.headers.cookie ?? '')[SESSION_COOKIE]),
      trashDays: app.settings.trashDays,
    }),
  )
}

export default routes
