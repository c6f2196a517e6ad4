import { randomBytes } from 'node:crypto'
import { parse, serialize } from 'cookie'
import type { FastifyReply } from 'fastify'
import { SESSION_COOKIE } from '../plugins/features/accounts/sessions.js'
import { FLOW_SECONDS } from '../plugins/features/sign-in/browser.js'

const BROWSER_COOKIE = 'waypost_sign_in'

function set(
  reply: FastifyReply,
  name: string,
  value: string,
  sameSite: 'strict' | 'lax',
  maxAge: number,
): void {
  const { secure } = reply.server.settings
  reply.header('set-cookie', serialize(name, value, { path: '/', httpOnly: true, sameSite, secure, maxAge }))
}

/** With no token, it ends the cookie. */
export const setSession = (reply: FastifyReply, token = ''): void =>
  set(reply, SESSION_COOKIE, token, 'strict', token ? reply.server.settings.jwt.ttlSeconds : 0)

/** Another site's form must not sign a browser in to an account of that site's choosing. */
export function offerSession<T extends { token?: string }>(reply: FastifyReply, session: T): T {
  if (session.token && !reply.server.site.isForeign(reply.request)) setSession(reply, session.token)
  return session
}

export const browserSecret = ({ request }: FastifyReply): string =>
  parse(request.headers.cookie ?? '')[BROWSER_COOKIE] ?? ''

/** Kept if there is one, so that two tabs can sign in at once. It is lax, since the provider's site sends the browser back. */
export function markBrowser(reply: FastifyReply): string {
  const secret = browserSecret(reply) || randomBytes(24).toString('base64url')
  set(reply, BROWSER_COOKIE, secret, 'lax', FLOW_SECONDS)
  return secret
}
