// Signs a browser in through an OpenID Connect provider, by the code flow with PKCE.
import type { FastifyInstance } from 'fastify'
import { ObjectId } from 'mongodb'
import * as openid from 'openid-client'
import type { Session, Setup } from '../../../schemas/accounts.js'
import type { OutsideProvider } from '../../../schemas/settings.js'
import type { Proof } from '../../../schemas/sign-in.js'
import { fetchFor } from '../../platform/outbound/proxies.js'
import { defineService } from '../../platform/service.js'
import { ForbiddenError, HttpError, NotFoundError } from '../../platform/status-pages/errors.js'
import { type Caller, permit, requireSignIn } from '../access/caller.js'
import { hasSecondFactor } from '../accounts/factors/records.js'
import { digest } from '../accounts/keys.js'
import { createTickets } from '../accounts/tickets.js'
import { needsUserInfo, objection, omission, textIn, withUserInfo } from '../accounts/admission.js'
import { createClient } from './client.js'
import { problemOf, refusalIn } from './failures.js'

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

/** Only a place inside the dashboard is ever returned to. */
const pageIn = (wanted = '') => (/^#\/[!-~]{0,2000}$/.test(wanted) ? wanted : '')
const labelOf = ({ label, name }: OutsideProvider) => label ?? name

export const signInAddress = (base: string, { name }: OutsideProvider) => `${base}/-/sso/${name}`

function createBrowserSignIn(app: FastifyInstance) {
  const providers = app.settings.jwt.providers
    .filter(({ clientId }) => clientId)
    .map((provider) => ({ ...provider, client: createClient(provider, fetchFor(app)) }))
  type Offered = (typeof providers)[number]
  const flows = createTickets<Flow>(app.database.db, 'sign-in', FLOW_SECONDS * 1000)
  const addressOf = (provider: OutsideProvider) => signInAddress(app.site.baseUrl(), provider)
  if (!app.settings.passwordLogin && providers.length === 0)
    app.warnings.add(
      "PASSWORD_LOGIN is false and no provider has a clientId, so the only way into the dashboard is 'waypost user sign-in'.",
    )

  function named(name: string): Offered {
    const provider = providers.find((known) => known.name === name)
    if (!provider) throw new NotFoundError('There is no sign-in by this name.')
    return provider
  }

  async function fail(provider: OutsideProvider, error: unknown, sent?: (string | null)[]): Promise<never> {
    const label = labelOf(provider)
    if (error instanceof openid.AuthorizationResponseError)
      throw new ForbiddenError(
        `${label} did not sign you in: ${textIn(error.error_description) ?? textIn(error.error)}`,
      )
    const { message, isPassing } = await problemOf(provider, error, sent)
    app.log.warn({ provider: provider.name }, `A sign-in failed: ${message}`)
    if ((await refusalIn(error))?.of === 'code') throw stale()
    throw isPassing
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

  /** Gives the address to send the browser to. `browser` is a secret that it keeps as a cookie. */
  async function start(
    name: string,
    browser: string,
    { page, attachTo, mustAsk }: { page?: string; attachTo?: ObjectId; mustAsk: boolean },
  ): Promise<string> {
    const provider = named(name)
    const server = await provider.client.discover().catch((error) => fail(provider, error))
    const verifier = openid.randomPKCECodeVerifier()
    const nonce = openid.randomNonce()
    const { token: state } = await flows.issue({
      provider: name,
      browser: digest(browser),
      verifier,
      nonce,
      page: pageIn(page),
      attachTo,
    })
    const callback = `${addressOf(provider)}/callback`
    const url = await provider.client
      .authorizationUrl(server, { callback, state, verifier, nonce, mustAsk })
      .catch((error) => fail(provider, error))
    return url.href
  }

  async function claimsFrom(provider: Offered, callback: URL, state: string, flow: Flow) {
    const checks = { pkceCodeVerifier: flow.verifier, expectedState: state, expectedNonce: flow.nonce }
    const { server, tokens } = await provider.client.withSecret(async (server) => ({
      server,
      tokens: await openid.authorizationCodeGrant(server, callback, checks),
    }))
    const claims = tokens.claims() as openid.IDToken
    if (!needsUserInfo(provider, claims) || !server.serverMetadata().userinfo_endpoint) return claims
    return withUserInfo(claims, await openid.fetchUserInfo(server, tokens.access_token, claims.sub))
  }

  return {
    offered: (): Setup['providers'] =>
      providers.map((provider) => ({
        name: provider.name,
        label: labelOf(provider),
        url: addressOf(provider),
      })),

    start: (name: string, browser: string, page?: string, mustAsk = false) =>
      start(name, browser, { page, mustAsk }),

    async startAttaching(
      caller: Caller,
      { provider: name, ...proof }: Proof & { provider: string },
      browser: string,
      address: string,
    ): Promise<string> {
      const user = new ObjectId(permit(caller, 'write'))
      requireSignIn(caller, 'attach an identity to its account')
      const account = await app.people.withId(user)
      // The identity will be a way in that asks for no factor.
      if (account && hasSecondFactor(account)) await app.proofs.requireAgain(account, proof, address)
      // The provider's session in this browser may be someone else's.
      return start(name, browser, { page: '#/settings', attachTo: user, mustAsk: true })
    },

    /** `query` is the callback's, as it came. Gives the session, and the page that was wanted. */
    async finish(name: string, browser: string, query: string): Promise<{ session: Session; page: string }> {
      const provider = named(name)
      const callback = new URL(`${addressOf(provider)}/callback?${query}`)
      const state = callback.searchParams.get('state') ?? ''
      const flow = await flows.spend(state)
      if (flow?.provider !== name || flow.browser !== digest(browser)) throw stale()
      const claims = await claimsFrom(provider, callback, state, flow).catch((error) =>
        fail(provider, error, [callback.searchParams.get('code'), flow.verifier]),
      )
      const missing = objection(provider, claims) && omission(provider, claims)
      if (missing)
        app.log.warn(
          { provider: name },
          `A sign-in was refused, and the provider sent no ${missing}. Check scope, and the claims that the provider gives this client`,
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
