// Turns what a visitor is to get into a reply.
import type { IncomingMessage, ServerResponse } from 'node:http'
import { unescape } from 'node:querystring'
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { isCode } from '../../plugins/features/links/codes.js'
import type { Answer, Redirect } from '../../plugins/features/redirects/answer.js'
import { type HttpError, UnauthorizedError } from '../../plugins/platform/status-pages/errors.js'
import { prefersHtml } from '../../plugins/platform/status-pages/page-files.js'
import { MAX_REPORTED_ADDRESS_LENGTH } from '../../schemas/moderation.js'
import { BASIC_CHALLENGE } from '../basic-password.js'
import {
  cardPage,
  confirmPage,
  offerPage,
  VISITOR_HEADERS,
  passwordPage,
  previewPage,
  type Ways,
  withheldPage,
} from './pages.js'
import { underPublishedPath } from './published-path.js'

/** Straight to the socket: a redirect has no body to serialise and no hooks to run. */
export function writeRedirect(raw: ServerResponse, to: Redirect): ServerResponse {
  const headers = ['location', to.url, 'cache-control', to.cacheControl, 'content-length', '0']
  if (to.noIndex) headers.push('x-robots-tag', 'noindex')
  return raw.writeHead(to.status, headers)
}

export const redirect = (raw: ServerResponse, to: Redirect): void => void writeRedirect(raw, to).end()

/** Gives a function that writes the head of what the status pages would send for a constant error, and gives its body. */
export function createRefusalWriter(app: FastifyInstance) {
  const bodies = new WeakMap<HttpError, string>()
  return function writeRefusal(
    { headers }: IncomingMessage,
    response: ServerResponse,
    error: HttpError,
  ): string {
    const page = prefersHtml(headers.accept)
      ? app.statusPages.pageFor(error.statusCode, headers['accept-language'], error.page)?.toString()
      : undefined
    const json = bodies.get(error) ?? JSON.stringify(error)
    bodies.set(error, json)
    const body = page ?? json
    response.writeHead(error.statusCode, {
      'cache-control': 'no-store',
      vary: page === undefined ? 'Accept' : 'Accept, Accept-Language',
      'content-type': page === undefined ? 'application/json; charset=utf-8' : 'text/html; charset=utf-8',
      'content-length': Buffer.byteLength(body),
    })
    return body
  }
}

/** The form on this same host, filled in with the link as it was visited. Its query may be personal, and is left out. */
function reportFormFor({ site }: FastifyInstance, { raw }: FastifyRequest, sentPath: string): string {
  const given = unescape(sentPath).slice(site.lead ? 1 : site.path.length + 1)
  const path = (site.readings(raw, given).at(-1) ?? given).replace(/[%?#]/g, encodeURIComponent)
  const link = `${site.baseUrl(site.hostOf(raw))}/${path}`.slice(0, MAX_REPORTED_ADDRESS_LENGTH / 4)
  return `${site.path}/-/report?${String(new URLSearchParams({ link }))}`
}

/**
 * The link's own address, relative, so that it holds on any domain and behind any proxy. `action` is the same,
 * if a form cannot be sent to the address that was asked for.
 */
function linkFrom(app: FastifyInstance, request: FastifyRequest, isPreview: boolean): Ways {
  const [, sent = '', query = ''] = /^([^?]*)(\?.*)?$/s.exec(request.url) ?? []
  const path = isPreview ? sent.replace(/(\+|%2b)$/i, '') : sent
  // A link may share its path with a POST route; a trailing slash leads to the link alone.
  const isShared = [path, underPublishedPath(app, path)].some(
    (url) => url !== '/' && app.hasRoute({ method: 'POST', url }),
  )
  const href = `./${path.slice(path.lastIndexOf('/') + 1)}${isShared ? '/' : ''}${query}`
  return { href, action: isShared ? href : undefined, report: reportFormFor(app, request, path) }
}

/** For someone who is signed in, a page that offers to make the link that they sought. */
async function offerFor(
  app: FastifyInstance,
  request: FastifyRequest,
  sought: { domain: string; path: string },
) {
  const code = sought.path.replace(/\/$/, '')
  if (!prefersHtml(request.headers.accept) || !isCode(code) || !(await app.auth.hasCredentials(request)))
    return undefined
  return offerPage(
    app.site.languageOf(request),
    code,
    `${app.site.path}/-/#/?${String(new URLSearchParams({ code, on: sought.domain }))}`,
  )
}

export async function sendAnswer(
  app: FastifyInstance,
  answer: Answer,
  reply: FastifyReply,
  isPreview = false,
): Promise<unknown> {
  const { request } = reply
  const show = (html: string, status = 200) =>
    void reply.code(status).headers(VISITOR_HEADERS).send(app.brand.dress(html))
  const language = () => app.site.languageOf(request)
  const link = () => linkFrom(app, request, isPreview)
  switch (answer.kind) {
    case 'redirect':
      return redirect(reply.raw, request.method === 'POST' ? { ...answer, status: 303 } : answer)
    case 'withheld':
      if (answer.card) return show(cardPage(language(), answer.card, answer.card.shortUrl))
      return show(answer.confirm ? confirmPage(language(), link()) : withheldPage(language(), link()))
    case 'preview':
      return show(previewPage(language(), link(), answer.url, answer.varies))
    case 'refused': {
      const offer = answer.sought && request.headers.cookie && (await offerFor(app, request, answer.sought))
      return offer ? show(offer, 404) : void reply.send(answer.error)
    }
    case 'locked':
      if (answer.byFormOnly || prefersHtml(request.headers.accept))
        return show(passwordPage(language(), link(), answer.wrongPassword), answer.wrongPassword ? 403 : 200)
      throw new UnauthorizedError(
        answer.wrongPassword ? 'The password is wrong' : 'This link has a password: send it as Basic auth',
        BASIC_CHALLENGE,
      )
  }
}
