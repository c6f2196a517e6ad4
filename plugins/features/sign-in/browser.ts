// Signs a browser in through an OpenID Connect provider, by the code flow with PKCE.
import type { FastifyInstance } from 'fastify'
import { ObjectId } from 'mongodb'
import * as openid from 'openid-client'
import type { Session, Setup } from '../../../schemas/accounts.js'
import type { OutsideProvider } from '../../../schemas/settings.js'
import { defineService } from '../../platform/service.js'
import { ForbiddenError, HttpError, NotFoundError } from '../../platform/status-pages/errors.js'
import { type Caller, permit, requireSignIn } from '../access/caller.js'
import { digest } from '../accounts/keys.js'
import { createTickets } from '../accounts/tickets.js'
import { groupsIn, textIn, usesGroups } from './admission.js'

declare module 'fastify' {
  interface FastifyInstance {
    browserSignIn: ReturnType<typeof createBrowserSignIn>
  }
}

/** A sign-in that has begun. Its ticket's token is the `state`. */
interface Flow {
  provider: string
  /** The hash of a cookie, so that only the browser that began it can end it. */
  browser: string
  verifier: string
  nonce: string
  page: string
  attachTo?: ObjectId
}

export const FLOW_SECONDS = 900
const TIMEOUT_SECONDS = 8

/** Only a place inside the dashboard is ever returned to. */
const pageIn = (wanted = '') => (/^#\/[!-~]{0,2000}$/.test(wanted) ? wanted : '')
const labelOf = ({ label, name }: OutsideProvider) => label ?? name

/** In the body where the provider takes that, since providers differ in how they decode the Basic header. */
const withSecret =
  (secret: string): openid.ClientAuth =>
  (server, ...request) =>
    (server.token_endpoint_auth_methods_supported?.includes('client_secret_post')
      ? openid.ClientSecretPost
      : openid.ClientSecretBasic)(secret)(server, ...request)

function createBrowserSignIn(app: FastifyInstance) {
  const providers = app.settings.jwt.providers.filter(({ clientId }) => clientId)
  const flows = createTickets<Flow>(app.database.db, 'sign-in', FLOW_SECONDS * 1000)
  const addressOf = ({ name }: OutsideProvider) => `${app.site.baseUrl()}/-/sso/${name}`
  if (!app.settings.passwordLogin && providers.length === 0)
    app.warnings.add(
      "PASSWORD_LOGIN is false and no provider has a clientId, so the only way into the dashboard is 'waypost user sign-in'.",
    )

  function named(name: string): OutsideProvider {
    const provider = providers.find((known) => known.name === name)
    if (!provider) throw new NotFoundError('There is no sign-in by this name.')
    return provider
  }

  /** The library's errors can hold tokens, so only their codes and messages are logged. */
  function failure(provider: OutsideProvider, error: unknown): HttpError {
    const label = labelOf(provider)
    if (error instanceof openid.AuthorizationResponseError)
      return new ForbiddenError(
        `${label} did not sign you in: ${textIn(error.error_description) ?? textIn(error.error)}`,
      )
    const { code, message, error: answer } = error as Partial<openid.ResponseBodyError>
    app.log.warn({ provider: provider.name, code, answer }, `A sign-in failed: ${message}`)
    if (answer === 'invalid_grant') return stale()
    const isDown =
      error instanceof TypeError ||
      ['OAUTH_TIMEOUT', 'OAUTH_RESPONSE_IS_NOT_CONFORM', 'OAUTH_RESPONSE_IS_NOT_JSON'].includes(code ?? '')
    return isDown
      ? new HttpError(503, 'unavailable', `${label} does not answer just now. Try again shortly.`, {
          headers: { 'retry-after': '5' },
        })
      : new HttpError(
          502,
          'provider-failed',
          `${label} gave an answer that Waypost cannot use. The service's log tells its operator why.`,
        )
  }
  const stale = () =>
    new HttpError(
      400,
      'stale-sign-in',
      'This sign-in is too old, was used already, or began in another browser. Start it again.',
    )

  /** Asked anew each time, so that a provider that is down is noticed before the browser is sent there. */
  const discover = ({ issuer, clientId = '', clientSecret }: OutsideProvider) =>
    openid.discovery(
      new URL(issuer),
      clientId,
      undefined,
      clientSecret ? withSecret(clientSecret) : openid.None(),
      {
        timeout: TIMEOUT_SECONDS,
        execute: [
          openid.enableNonRepudiationChecks,
          ...(issuer.startsWith('http:') ? [openid.allowInsecureRequests] : []),
        ],
      },
    )

  /** Gives the address to send the browser to. `browser` is a secret that it keeps as a cookie. */
  async function start(name: string, browser: string, page?: string, attachTo?: ObjectId): Promise<string> {
    const provider = named(name)
    const server = await discover(provider).catch((error) => Promise.reject(failure(provider, error)))
    const [verifier, nonce] = [openid.randomPKCECodeVerifier(), openid.randomNonce()]
    const { token } = await flows.issue({
      provider: name,
      browser: digest(browser),
      verifier,
      nonce,
      page: pageIn(page),
      attachTo,
    })
    return openid.buildAuthorizationUrl(server, {
      redirect_uri: `${addressOf(provider)}/callback`,
      scope: provider.scope ?? 'openid email profile',
      code_challenge: await openid.calculatePKCECodeChallenge(verifier),
      code_challenge_method: 'S256',
      state: token,
      nonce,
    }).href
  }

  async function claimsFrom(provider: OutsideProvider, callback: URL, state: string, flow: Flow) {
    const server = await discover(provider)
    const tokens = await openid.authorizationCodeGrant(server, callback, {
      pkceCodeVerifier: flow.verifier,
      expectedState: state,
      expectedNonce: flow.nonce,
    })
    const claims = tokens.claims() as openid.IDToken
    // By the standard, an ID token need say no more than who it is.
    const isWhole = claims.email && (groupsIn(provider, claims) ?? !usesGroups(provider))
    if (isWhole || !server.serverMetadata().userinfo_endpoint) return claims
    const more = await openid.fetchUserInfo(server, tokens.access_token, claims.sub)
    // An email is verified only by the same answer that gave it.
    const { email, email_verified: verified, xms_edov: entra } = claims.email ? claims : more
    return { ...more, ...claims, email, email_verified: verified, xms_edov: entra }
  }

  return {
    offered: (): Setup['providers'] =>
      providers.map((provider) => ({
        name: provider.name,
        label: labelOf(provider),
        url: addressOf(provider),
      })),

    start: (name: string, browser: string, page?: string) => start(name, browser, page),

    async startAttaching(caller: Caller, name: string, browser: string): Promise<string> {
      const user = new ObjectId(permit(caller, 'write'))
      requireSignIn(caller, 'attach an identity to its account')
      return start(name, browser, '#/settings', user)
    },

    /** `query` is the callback's, as it came. Gives the session, and the page that was wanted. */
    async finish(name: string, browser: string, query: string): Promise<{ session: Session; page: string }> {
      const provider = named(name)
      const callback = new URL(`${addressOf(provider)}/callback?${query}`)
      const state = callback.searchParams.get('state') ?? ''
      const flow = await flows.spend(state)
      if (flow?.provider !== name || flow.browser !== digest(browser)) throw stale()
      const claims = await claimsFrom(provider, callback, state, flow).catch((error) =>
        Promise.reject(failure(provider, error)),
      )
      const user = await app.identities.forBrowser(provider, claims, flow.attachTo)
      return { session: await app.sessions.open(user), page: flow.page }
    },
  }
}

export default defineService(
  'browserSignIn',
  ['settings', 'site', 'warnings', 'database', 'identities', 'sessions'],
  createBrowserSignIn,
)
