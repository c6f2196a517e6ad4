import type { IncomingMessage, ServerResponse } from 'node:http'
import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { Type } from '@sinclair/typebox'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { Histogram } from 'prom-client'
import { isPlainCode, isReserved } from '../../plugins/features/links/codes.js'
import type { Answer } from '../../plugins/features/redirects/index.js'
import type { Redirect } from '../../plugins/features/redirects/target.js'
import { answerAheadOfRouter } from '../../plugins/platform/ahead-of-router.js'
import { PAGE_HEADERS } from '../../plugins/platform/pages.js'
import { MethodNotAllowedError, UnauthorizedError } from '../../plugins/platform/status-pages/errors.js'
import { prefersHtml } from '../../plugins/platform/status-pages/page-files.js'
import { Content, Strict } from '../../schemas/primitives.js'
import { rerouteServicePaths, underPublishedPath } from './published-path.js'
import { passwordPage, previewPage, withheldPage } from './pages.js'

type Visit = FastifyRequest<{ Params: { '*': string } }>

const TIME_ONE_IN = 64
const Sent = Type.Null({ description: 'To the destination', headers: { location: Type.String() } })

/** Straight to the socket: a redirect has no body to serialise and no hooks to run. */
function writeRedirect(raw: ServerResponse, to: Redirect): ServerResponse {
  const headers = ['location', to.url, 'cache-control', to.cacheControl, 'content-length', '0']
  if (to.noIndex) headers.push('x-robots-tag', 'noindex')
  return raw.writeHead(to.status, headers)
}

const redirect = (raw: ServerResponse, to: Redirect): void => void writeRedirect(raw, to).end()

function basicPassword({ headers }: FastifyRequest): string | undefined {
  const encoded = /^basic +(\S+)$/i.exec(headers.authorization ?? '')?.[1]
  return (
    encoded &&
    Buffer.from(encoded, 'base64')
      .toString()
      .replace(/^[^:]*:/, '')
  )
}

const routes: FastifyPluginAsyncTypebox<{ ownsServer?: boolean }> = async (app, { ownsServer }) => {
  const { redirects } = app
  // One silent logger for all visits, where Fastify would make one for each.
  const silent = app.log.child({}, { level: 'silent' })
  const quiet = { config: { auth: false }, childLoggerFactory: () => silent } as const
  const latency = new Histogram({
    name: 'waypost_redirect_seconds',
    help: `Time to answer a short link, for one request in ${TIME_ONE_IN}`,
    buckets: [0.0001, 0.00025, 0.001, 0.0025, 0.01, 0.05, 0.25, 1, 3],
    registers: [app.metrics.registry],
  })
  const reroute = app.site.mayBeStripped ? [rerouteServicePaths(app)] : []
  let served = 0
  const timer = () => (served % TIME_ONE_IN === 0 ? latency.startTimer() : undefined)

  /** Leaves the reply for the caller to end. */
  function answerCached(request: IncomingMessage, response: ServerResponse, path: string): boolean {
    const stopTimer = timer()
    const target = redirects.followCached(request, path)
    if (!target) return false
    writeRedirect(response, target)
    served++
    if (stopTimer) response.once('finish', () => stopTimer())
    return true
  }

  // A code never names a route, and one that needs decoding is not in the cache and goes on to the router.
  if (ownsServer && !app.prefix)
    answerAheadOfRouter(
      app.server,
      (request, response, path, isFirst) =>
        answerCached(request, response, path) ||
        (isFirst && isPlainCode(path) && redirects.load(request, path)),
    )

  /** The link's own address, relative, so that it holds on any domain and behind any proxy. */
  function linkFrom(request: Visit): string {
    const [, path = '', query = ''] = /^([^?]*?)(?:\+|%2b)?(\?.*)?$/is.exec(request.url) ?? []
    // A link may share its path with a POST route; a trailing slash leads to the link alone.
    const slash = [path, underPublishedPath(app, path)].some(
      (url) => url !== '/' && app.hasRoute({ method: 'POST', url }),
    )
      ? '/'
      : ''
    return `./${path.slice(path.lastIndexOf('/') + 1)}${slash}${query}`
  }

  function send(answer: Answer, request: Visit, reply: FastifyReply): void {
    if (answer.kind === 'redirect')
      return redirect(reply.raw, request.method === 'POST' ? { ...answer, status: 303 } : answer)
    if (answer.kind === 'refused') return void reply.send(answer.error)
    const link = linkFrom(request)
    if (answer.kind === 'withheld') return void reply.headers(PAGE_HEADERS).send(withheldPage(link))
    if (answer.kind === 'preview')
      return void reply.headers(PAGE_HEADERS).send(previewPage(link, answer.url, answer.varies))
    if (!prefersHtml(request.headers.accept)) {
      const message = answer.wrongPassword
        ? 'The password is wrong'
        : 'This link has a password: send it as Basic auth'
      throw new UnauthorizedError(message, 'Basic realm="waypost", charset="UTF-8"')
    }
    reply
      .code(answer.wrongPassword ? 403 : 200)
      .headers(PAGE_HEADERS)
      .send(passwordPage(link, answer.wrongPassword))
  }

  function followSlowly(request: Visit, reply: FastifyReply): void {
    const path = request.params['*']
    if (isReserved(path)) return reply.callNotFound()
    const stopTimer = timer()
    served++
    const answering = /^[^&]*\+$/.test(path)
      ? redirects.preview(request.raw, path.slice(0, -1))
      : redirects.follow(request.raw, path, basicPassword(request))
    answering
      .then((answer) => {
        send(answer, request, reply)
        stopTimer?.()
      })
      .catch((error) => reply.send(error))
  }

  app.route<{ Params: Visit['params'] }>({
    ...quiet,
    method: ['GET', 'HEAD'],
    url: '/*',
    schema: {
      tags: ['Following'],
      operationId: 'followLink',
      summary: 'Follow a link; with + after the code, see where it leads',
      params: Type.Object({ code: Type.Optional(Type.String()) }),
      response: {
        200: Content('A preview or a password form', 'text/html'),
        301: Sent,
        302: Sent,
        307: Sent,
        308: Sent,
      },
    },
    // The schema is for the documentation: any path is a fair question.
    validatorCompiler: () => () => true,
    onRequest: reroute,
    handler(request, reply) {
      if (answerCached(request.raw, reply.raw, request.params['*'])) reply.raw.end()
      else followSlowly(request, reply)
    },
  })

  /** Anything but the password form is refused before its body is read. */
  async function onlyPasswords(request: Visit, reply: FastifyReply) {
    const kind = await redirects.kindAt(request.raw, request.params['*'])
    if (kind === 'locked' && request.method === 'POST') return
    if (kind)
      throw new MethodNotAllowedError(
        request.method,
        kind === 'locked' ? ['GET', 'HEAD', 'POST'] : ['GET', 'HEAD'],
      )
    reply.callNotFound()
    return reply
  }

  app.route<{ Params: Visit['params']; Body: { password: string; pass?: string } }>({
    ...quiet,
    method: ['POST', 'PUT', 'PATCH', 'DELETE'],
    url: '/*',
    bodyLimit: 16_384,
    schema: {
      hide: true,
      body: Strict({
        password: Type.String({ maxLength: 1024 }),
        pass: Type.Optional(Type.String({ pattern: '^[\\w-]{22}$' })),
      }),
      response: { 303: Sent },
    },
    onRequest: [...reroute, onlyPasswords],
    async handler(request, reply) {
      const { password, pass } = request.body
      send(await redirects.follow(request.raw, request.params['*'], password, pass), request, reply)
      return reply
    },
  })

  app.get(
    '/',
    {
      ...quiet,
      schema: {
        tags: ['Following'],
        operationId: 'followRoot',
        summary: "Go to the domain's rootUrl, else to the dashboard",
        response: { 302: Sent },
      },
    },
    (request, reply) =>
      redirect(reply.raw, {
        url: redirects.rootUrl(request.raw) ?? `${app.site.path}/-/`,
        status: 302,
        cacheControl: 'no-store',
      }),
  )
}

export default routes
