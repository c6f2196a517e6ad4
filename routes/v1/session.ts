import { parse as parseCookies } from 'cookie'
import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { Type } from '@sinclair/typebox'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { SESSION_COOKIE } from '../../plugins/features/accounts/sessions.js'
import { DASHBOARD_LANGUAGES, rankLanguages } from '../../plugins/platform/languages.js'
import { prefers } from '../../plugins/platform/status-pages/page-files.js'
import { Reset, Session, Setup, SignIn, SignUp, Token } from '../../schemas/accounts.js'
import { NoContent, NoQuery, Strict } from '../../schemas/primitives.js'
import { PasskeyAnswer, PasskeyOptions } from '../../schemas/sign-in.js'
import { markSignedOut, offerSession, setSession } from '../cookies.js'

const tags = ['Accounts']
const consumes = ['application/json', 'application/x-www-form-urlencoded']
const config = { auth: false } as const
const byLink = { tags, querystring: NoQuery, response: { 200: Session } }
const SignedIn = Type.Unsafe<Session | string>({
  description: 'The token alone, or the whole session when `Accept` asks for JSON',
  content: { 'application/json': { schema: Session }, 'text/plain': { schema: Type.String() } },
})

const routes: FastifyPluginAsyncTypebox = async (app) => {
  function signedIn(session: Session, request: FastifyRequest, reply: FastifyReply) {
    offerSession(reply, session)
    const asJson = prefers(request.headers.accept, 'application/json', 'text/html')
    reply.type(`${asJson ? 'application/json' : 'text/plain'}; charset=utf-8`)
    return asJson ? session : session.token
  }

  app.post(
    '/create',
    {
      config,
      schema: {
        tags,
        consumes,
        operationId: 'signUp',
        summary: 'Create an account',
        body: SignUp,
        response: { 201: SignedIn },
      },
    },
    async (request, reply) =>
      signedIn(await app.sessions.signUp(request.body, request), request, reply.code(201)),
  )

  app.post(
    '/login',
    {
      config,
      schema: {
        tags,
        consumes,
        operationId: 'signIn',
        summary: 'Sign in',
        body: SignIn,
        response: { 200: SignedIn },
      },
    },
    async (request, reply) => signedIn(await app.sessions.signIn(request.body, request), request, reply),
  )

  app.post(
    '/v1/passkeys/options',
    {
      config,
      schema: {
        ...byLink,
        operationId: 'beginPasskeySignIn',
        summary: 'Get the options for using a passkey',
        response: { 200: PasskeyOptions },
      },
    },
    () => app.proofs.passkeys.optionsForUsing(),
  )

  app.post(
    '/v1/passkeys/sign-in',
    {
      config,
      schema: {
        ...byLink,
        operationId: 'signInWithPasskey',
        summary: 'Sign in with a passkey',
        body: Strict({ passkey: PasskeyAnswer }),
      },
    },
    async (request, reply) =>
      offerSession(reply, await app.sessions.signInWithPasskey(request.body.passkey, request)),
  )

  app.post(
    '/logout',
    {
      config: { beforeSecondFactor: true },
      schema: { tags, operationId: 'signOut', summary: 'End this session', response: { 204: NoContent } },
      // Also for a session that had ended already, since the provider's may not have.
      onSend: async (_request, reply) => {
        if ([204, 401].includes(reply.statusCode)) markSignedOut(reply)
      },
    },
    async (request, reply) => {
      await app.sessions.signOut(request.caller)
      setSession(reply)
      return reply.code(204).send(null)
    },
  )

  app.post(
    '/v1/reset',
    {
      config,
      schema: {
        ...byLink,
        operationId: 'resetPassword',
        summary: 'Set a new password with a reset link',
        body: Reset,
      },
    },
    async (request, reply) => {
      const user = await app.recovery.reset(request.body, app.site.addressOf(request.raw))
      return offerSession(reply, await app.sessions.openByPassword(user, request))
    },
  )

  app.post(
    '/v1/reset/check',
    {
      config,
      schema: {
        ...byLink,
        operationId: 'checkResetLink',
        summary: 'See whether a reset link still works, without spending it',
        body: Strict({ token: Token }),
        response: { 204: NoContent },
      },
    },
    async ({ body }, reply) => {
      await app.recovery.checkReset(body.token)
      return reply.code(204).send(null)
    },
  )

  app.post(
    '/v1/enter',
    {
      config,
      schema: {
        ...byLink,
        operationId: 'signInByLink',
        summary: 'Sign in with a link from the command line',
        body: Strict({ token: Token }),
      },
    },
    async ({ body }, reply) =>
      offerSession(reply, await app.sessions.open(await app.recovery.enter(body.token))),
  )

  app.get(
    '/v1/setup',
    {
      config,
      schema: {
        tags,
        operationId: 'getSetup',
        summary: 'See whether to sign up or sign in',
        response: { 200: Setup },
      },
    },
    async (request) => ({
      firstRun: await app.users.isFirstRun(),
      signUp: app.sessions.maySignUp(request),
      signedIn: Boolean(parseCookies(request.headers.cookie ?? '')[SESSION_COOKIE]),
      baseUrl: app.site.baseUrl(),
      languages: [
        ...new Set([
          ...rankLanguages(
            request.headers['accept-language'],
            DASHBOARD_LANGUAGES,
            app.settings.defaultLanguage,
          ),
          ...DASHBOARD_LANGUAGES,
        ]),
      ],
      trashDays: app.settings.trashDays,
      personalWorkspaces: app.settings.personalWorkspaces,
      workspaceCreation: app.settings.workspaceCreation === 'anyone',
      workspaceDomains: app.settings.workspaceDomains,
      checks: app.settings.checkDestinationsMs !== undefined,
      mail: app.settings.mail !== undefined,
      keyMaxDays: app.settings.keyMaxDays ?? null,
      passwords: app.settings.passwordLogin,
      providers: app.browserSignIn.offered(),
    }),
  )
}

export default routes
