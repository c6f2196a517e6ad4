import { Type } from '@sinclair/typebox'
import type { FastifyInstance, FastifyRequest } from 'fastify'
import { ObjectId } from 'mongodb'
import { ACCOUNT_HEADER, OTHER_ACCOUNT } from '../../../schemas/account-header.js'
import type { Session, SignIn, SignUp } from '../../../schemas/accounts.js'
import { Id } from '../../../schemas/primitives.js'
import type { OutsideProvider } from '../../../schemas/settings.js'
import {
  type Credential,
  defineProvider,
  type KeyProvider,
  type Provider,
} from '../../platform/jwt/providers.js'
import { defineService, StartupError } from '../../platform/service.js'
import { badSetting } from '../../platform/settings.js'
import { ForbiddenError, HttpError, UnauthorizedError } from '../../platform/status-pages/errors.js'
import { ANONYMOUS, type Caller, CHALLENGE, inWorkspace, permit } from '../access/caller.js'
import { secondFactorRequired } from './factors/proofs.js'
import { hasSecondFactor } from './factors/records.js'
import { digest, KEY_PREFIX } from './keys.js'
import { requirePasswords } from './password-switch.js'
import { accountCollections, type UserRecord } from './repository.js'
import { sharedSecret } from './secrets.js'
import { callerOf, loginOf, showUser } from './user-forms.js'
import { textIn } from './admission.js'

declare module 'fastify' {
  interface FastifyInstance {
    sessions: Awaited<ReturnType<typeof createSessions>>
  }
  interface FastifyContextConfig {
    /** The route is open to an account that has yet to add the second factor which it must have. */
    beforeSecondFactor?: boolean
  }
  interface FastifyRequest {
    readonly caller: Caller
  }
}

export const SESSION_COOKIE = 'waypost_session'

const OWN = { session: 'waypost', bearerKey: 'waypost-bearer-key', headerKey: 'waypost-header-key' }
/** Names that no outside provider can have. */
export const OWN_PROVIDERS = Object.values(OWN)
export const KEY_PROVIDERS = [OWN.bearerKey, OWN.headerKey]

/** How far an outside provider's clock may be ahead. */
const LEEWAY_SECONDS = 30
/** An access token (RFC 9068), or one that does not say what it is. */
const TOKEN_TYPES = ['jwt', 'at+jwt', 'jose']

const OwnClaims = Type.Object({
  userId: Id,
  exp: Type.Number(),
  epoch: Type.Optional(Type.Integer()),
  passwordAt: Type.Optional(Type.Number()),
})
const OutsideClaims = Type.Object({
  sub: Type.String({ minLength: 1 }),
  exp: Type.Number(),
  iat: Type.Optional(Type.Number()),

  events: Type.Optional(Type.Unknown()),
  typ: Type.Optional(Type.Unknown()),
})

// The signature is left out, because one signature can be spelled in several ways.
const sessionId = (token: string) => digest(token.slice(0, token.lastIndexOf('.')))

/** Logout and other security event tokens have `events` (RFC 8417), and Keycloak names its kinds in a claim. */
const isAnotherKind = ({ events, typ }: typeof OutsideClaims.static) =>
  (typeof events === 'object' && events !== null && !Array.isArray(events)) ||
  /^(logout|refresh|offline)$/i.test(textIn(typ) ?? '')

function refuseOtherAccount({ headers }: FastifyRequest, userId: string): void {
  if ((headers[ACCOUNT_HEADER] ?? userId) === userId) return
  throw new HttpError(
    409,
    OTHER_ACCOUNT,
    'Another account has signed in since this page was opened, so nothing was done. Reload the page.',
  )
}

interface Opening {
  userAgent?: string
  withPassword?: boolean
}

const factorMissing = () =>
  new HttpError(
    403,
    'second-factor-missing',
    'This account must have a second factor: add one in the dashboard, or with POST /v1/me/totp',
  )

/** Turns credentials into callers. Nothing is cached, so a revocation holds at once on every instance. */
async function createSessions(app: FastifyInstance) {
  const { users, endedSessions } = accountCollections(app.database.db)
  const { issuer, audience, ttlSeconds } = app.settings.jwt

  let secret = app.settings.jwt.secret
  await app.database.onOpen(async () => (secret ??= await sharedSecret(app.database.db, 'jwt')))

  function knownSecret(): string {
    if (secret === undefined) throw app.database.whyNotOpen()
    return secret
  }

  async function admit(
    user: UserRecord | null,
    token: string,
    exp: number,
    ofOwnToken: { epoch?: number; passwordAt?: Date } = {},
  ): Promise<Caller | undefined> {
    const id = sessionId(token)
    if (!user || user.disabled || (await endedSessions.findOne({ _id: id }))) return undefined
    return {
      ...callerOf(user),
      session: {
        id,
        expiresAt: new Date(Math.min(exp * 1000, 8e15)),
        ...ofOwnToken,
      },
    }
  }

  const own = defineProvider({
    name: OWN.session,
    cookie: SESSION_COOKIE,
    issuer,
    audience,
    secret: knownSecret,
    algorithms: ['HS512'],
    claims: OwnClaims,
    async validate({ userId, exp, epoch = 0, passwordAt = 0 }, { token, fromCookie, request }) {
      if (fromCookie && !['GET', 'HEAD'].includes(request.method) && app.site.isForeign(request)) {
        throw new ForbiddenError(
          'The session cookie does not work for writes from another origin: send a token',
        )
      }
      const user = await users.findOne({ _id: new ObjectId(userId) })
      const isCurrent = user?.epoch === epoch || user?.keptSession === sessionId(token)
      const caller = isCurrent
        ? await admit(user, token, exp, { epoch, passwordAt: new Date(passwordAt * 1000) })
        : undefined
      if (!user || !caller?.session) return undefined
      if (fromCookie) refuseOtherAccount(request, userId)
      app.sessionList.noteUse(user._id, epoch, caller.session, request.headers['user-agent'])
      if (app.proofs.lacksRequiredFactor(user) && !request.routeOptions.config.beforeSecondFactor)
        throw factorMissing()
      return caller
    },
  })

  const outside = (settings: OutsideProvider) =>
    defineProvider({
      types: TOKEN_TYPES,
      ...settings,
      leewaySeconds: LEEWAY_SECONDS,
      claims: OutsideClaims,
      async validate(claims, { token }) {
        if (isAnotherKind(claims)) return undefined
        const { exp, iat: stamp = exp } = claims
        return admit((await app.identities.forToken(settings, claims, stamp)) ?? null, token, exp)
      },
    })

  const keyProvider = (name: string, header: string, schemes: string[]): KeyProvider<Caller> => ({
    name,
    realm: 'waypost',
    header,
    schemes,
    prefix: KEY_PREFIX,
    lookUp: ({ token }: Credential) => app.keys.callerFor(token),
  })

  const providers: Provider<Caller>[] = [
    own,
    keyProvider(OWN.bearerKey, 'authorization', ['Bearer']),
    keyProvider(OWN.headerKey, 'x-api-key', ['']),
    ...app.settings.jwt.providers.map(outside),
  ]
  for (const provider of providers) {
    await app.auth.add(provider).catch((error) => {
      throw error instanceof StartupError ? badSetting('JWT_PROVIDERS', `is wrong. ${error.message}`) : error
    })
  }
  app.decorateRequest('caller', {
    getter(this: FastifyRequest) {
      const { workspace } = (this.query ?? {}) as { workspace?: string | string[] }
      return inWorkspace(app.auth.principal(this, ...providers) ?? ANONYMOUS, workspace?.toString())
    },
  })
  await app.database.onOpen(async () => {
    await app.users.seedAdmin()
    if (
      app.settings.allowSignup &&
      app.settings.passwordLogin &&
      app.site.isPublished &&
      (await app.users.isFirstRun())
    )
      app.warnings.add(
        "Sign-up is open and there is no account yet, so whoever signs up first becomes the admin. Make the first account now with 'waypost user create', or set ADMIN_EMAIL and ADMIN_PASSWORD.",
      )
  })

  async function open(user: UserRecord, { userAgent, withPassword }: Opening = {}): Promise<Session> {
    const { _id, userName, epoch } = user
    await app.audit.record(callerOf(user), {
      type: 'session',
      action: 'signed-in',
      name: userName,
      user: _id,
    })
    const id = _id.toHexString()
    const passwordAt = withPassword ? Math.floor(Date.now() / 1000) : undefined
    const { token, expiresAt } = app.auth.sign(own, { userId: id, sub: id, epoch, passwordAt }, ttlSeconds)
    await app.sessionList.add(_id, epoch, { id: sessionId(token), expiresAt }, userAgent)
    return { token, expiresAt: expiresAt.toISOString(), user: showUser(user) }
  }

  const openByPassword = (user: UserRecord, { headers }: FastifyRequest) =>
    open(user, { userAgent: headers['user-agent'], withPassword: true })

  async function verified({ email, password }: SignIn, address: string): Promise<UserRecord> {
    requirePasswords(app)
    const login = loginOf(email)
    const user = await users.findOne({ login, disabled: false })
    const right = await app.passwords.verify(user?.passwordHash, password, login, address)
    if (user && right) return user
    await app.audit.recordFailedSignIn({ user: user ?? undefined, cause: 'password', address })
    throw new UnauthorizedError('The email or the password is wrong', CHALLENGE).because('wrong-sign-in')
  }

  const maySignUp = (request: FastifyRequest): boolean =>
    app.settings.passwordLogin && (app.settings.allowSignup ?? app.site.isLocal(request))

  return {
    maySignUp,
    /** For a user who has just shown who they are. */
    open,
    openByPassword,
    signUp: async (input: SignUp, request: FastifyRequest): Promise<Session> =>
      openByPassword(
        await app.users.signUp(input, maySignUp(request), app.site.addressOf(request.raw)),
        request,
      ),

    async signIn(input: SignIn, request: FastifyRequest): Promise<Session> {
      const address = app.site.addressOf(request.raw)
      const user = await verified(input, address)
      await app.proofs.requireSecondFactor(user, input, address)
      return openByPassword(user, request)
    },

    async signInWithPasskey(passkey: object, { raw, headers }: FastifyRequest): Promise<Session> {
      // Where the company's sign-in is the only way, a passkey from earlier must not be another.
      requirePasswords(app)
      const user = await app.proofs.holderOfPasskey(passkey, app.site.addressOf(raw))
      return open(user, { userAgent: headers['user-agent'] })
    },

    /** For one request that carries the password itself, and has no place for a second factor. */
    async callerFor(input: SignIn, address: string): Promise<Caller> {
      const user = await verified(input, address)
      if (hasSecondFactor(user) || app.proofs.mustHaveFactor(user))
        throw secondFactorRequired('A password alone does not open this account: send an API key')
      return callerOf(user)
    },

    async signOut(caller: Caller): Promise<void> {
      const { session, userName = '' } = caller
      if (!session)
        throw HttpError.forStatus(400, 'A key cannot sign out: revoke it with DELETE /v1/keys/{id}')
      const user = new ObjectId(permit(caller, 'read'))
      const deed = { type: 'session', action: 'signed-out', name: userName, user } as const
      await app.audit.recordAround(caller, deed, () => app.sessionList.endToken(session))
    },
  }
}

export default defineService(
  'sessions',
  [
    'settings',
    'site',
    'warnings',
    'database',
    'auth',
    'passwords',
    'users',
    'keys',
    'identities',
    'proofs',
    'sessionList',
  ],
  createSessions,
)
