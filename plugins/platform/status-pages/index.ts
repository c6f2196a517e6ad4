import { randomUUID } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { STATUS_CODES } from 'node:http'
import type { Socket } from 'node:net'
import { join } from 'node:path'
import fastifyStatic from '@fastify/static'
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { defineService } from '../service.js'
import { useStrictValidation } from '../validation.js'
import { HttpError, MethodNotAllowedError, NotFoundError } from './errors.js'
import { connectionError, frameworkError } from './framework-errors.js'
import { languageAmong, type PageFiles, pageFiles, prefersHtml } from './page-files.js'

type ErrorClass<E extends Error> = abstract new (...args: never[]) => E

export interface ErrorMapping {
  type: ErrorClass<Error>
  translate(error: Error): HttpError | undefined
}

/** Says what an error class means to a client. `undefined` leaves the error to the next mapping. */
export const mapError = <E extends Error>(
  type: ErrorClass<E>,
  translate: (error: E) => HttpError | undefined,
): ErrorMapping => ({ type, translate })

/** Gives the body for an error; the reply's status and headers are already set. */
export type StatusHandler = (error: HttpError, request: FastifyRequest, reply: FastifyReply) => unknown

export interface StatusMappings {
  errors?: ErrorMapping[]
  statuses?: Partial<Record<number | 'default', StatusHandler>>
  /** Pages for browsers: a path in which `#` stands for the status. Folders such as `de/` beside them hold other languages. */
  files?: string
  /** The same as text, for pages that are not files. `ownPage` is given for an error that names one. */
  pages?: (status: number, acceptLanguage?: string, ownPage?: string) => string | undefined
}

export interface StatusPagesOptions extends StatusMappings {
  /** Show an unexpected error's message and stack. */
  showDetails?: boolean
  /** For a browser that asks for no language that has pages. */
  defaultLanguage?: string
}

type Layer = Omit<StatusMappings, 'files'> & { files?: PageFiles }

declare module 'fastify' {
  interface FastifyInstance {
    statusPages: ReturnType<typeof createStatusPages>
  }
}

const CONDITIONS = ['if-match', 'if-none-match', 'if-modified-since', 'if-unmodified-since']
const WHOLE_FILE = { etag: false, lastModified: false, acceptRanges: false, cacheControl: false }

const pathOf = (request: FastifyRequest) => request.url.split('?', 1)[0] ?? ''

function createStatusPages(app: FastifyInstance, options: StatusPagesOptions) {
  const scopes = new Map<object, Layer[]>()
  const prefixed: FastifyInstance[] = []

  const fileTexts = new Map<string, Buffer>()

  function fileFor(files: PageFiles | undefined, status: number, acceptLanguage?: string, ownPage?: string) {
    const language = files && languageAmong(files.languages, acceptLanguage, options.defaultLanguage)
    return files?.nameFor(ownPage ?? status, language) ?? files?.nameFor(status, language)
  }

  function add(scope: FastifyInstance, mappings: StatusMappings): void {
    const layer = { ...mappings, files: mappings.files === undefined ? undefined : pageFiles(mappings.files) }
    scopes.set(scope, [layer, ...(scopes.get(scope) ?? [])])
    if (scope.prefix !== app.prefix) prefixed.push(scope)
    prefixed.sort((a, b) => b.prefix.length - a.prefix.length)
  }

  /** Innermost first. A Fastify scope's prototype is its parent. */
  function layersOf(scope: object | null): Layer[] {
    return scope ? [...(scopes.get(scope) ?? []), ...layersOf(Reflect.getPrototypeOf(scope))] : []
  }

  function mapped(error: Error, layers: Layer[]): HttpError | undefined {
    const mappings = layers.flatMap((layer) => layer.errors ?? [])
    for (let type = Reflect.getPrototypeOf(error); type; type = Reflect.getPrototypeOf(type)) {
      for (const mapping of mappings) {
        const result = mapping.type.prototype === type ? mapping.translate(error) : undefined
        if (result) return result
      }
      if (type === HttpError.prototype) break
    }
    return undefined
  }

  /** What a client may know of an error. An unexpected one is logged here. */
  function describe(error: unknown, request: FastifyRequest): HttpError {
    const known =
      (error instanceof Error ? mapped(error, layersOf(request.server)) : undefined) ??
      (error instanceof HttpError ? error : frameworkError(error, request))
    if (known) return known

    // Fastify's own request ids repeat across processes and restarts.
    const requestId = randomUUID()
    app.log.error({ err: error, reqId: request.id, requestId }, 'unexpected error')
    const shown = options.showDetails && error instanceof Error ? error : undefined
    const internal = HttpError.forStatus(500, shown?.message ?? 'Something went wrong on our side')
    internal.requestId = requestId
    internal.cause = shown
    return internal
  }

  async function render(
    error: HttpError,
    request: FastifyRequest,
    reply: FastifyReply,
    scope: FastifyInstance,
  ) {
    const vary = reply.getHeader('vary')
    reply.code(error.statusCode).removeHeader('content-type').removeHeader('content-disposition')
    reply.headers({
      ...error.headers,
      'cache-control': 'no-store',
      vary: vary ? `${String(vary)}, Accept` : 'Accept',
    })
    if (error.requestId) reply.header('x-request-id', error.requestId)

    for (const { statuses, files, pages } of layersOf(scope)) {
      const handler = statuses?.[error.statusCode] ?? statuses?.default
      if (handler) return (await handler(error, request, reply)) ?? ''
      if (!prefersHtml(request.headers.accept)) continue
      const languages = request.headers['accept-language']
      const page = pages?.(error.statusCode, languages, error.page)
      const name = fileFor(files, error.statusCode, languages, error.page)
      if (page === undefined && !name) continue
      reply.header('vary', `${String(reply.getHeader('vary'))}, Accept-Language`)
      // A policy meant for the route would block the page's own styles.
      reply.removeHeader('content-security-policy').raw.removeHeader('content-security-policy')
      if (!files || !name || page !== undefined) return reply.type('text/html; charset=utf-8').send(page)
      for (const header of CONDITIONS) delete request.raw.headers[header]
      return reply.sendFile(name, files.folder, WHOLE_FILE)
    }
    const stack = error.statusCode === 500 && error.cause instanceof Error ? error.cause.stack : undefined
    return reply.type('application/json; charset=utf-8').send(JSON.stringify({ ...error.toJSON(), stack }))
  }

  function unrouted(request: FastifyRequest): HttpError {
    const url = pathOf(request)
    const allowed = app.supportedMethods.filter((method) => {
      const route = app.findRoute({ method, url }) as { params: object } | null
      return route && !('*' in route.params)
    })
    return allowed.length > 0 && !allowed.includes(request.method)
      ? new MethodNotAllowedError(request.method, allowed)
      : new NotFoundError('There is nothing at this address')
  }

  const scopeAt = (request: FastifyRequest) =>
    prefixed.find(({ prefix }) => `${pathOf(request)}/`.startsWith(`${prefix}/`)) ?? app

  add(app, options)
  app.setErrorHandler((error, request, reply) =>
    render(describe(error, request), request, reply, request.server),
  )
  app.setNotFoundHandler((request, reply) => render(unrouted(request), request, reply, scopeAt(request)))
  app.addHook('onSend', (_request, reply, payload, done) => {
    if (payload === undefined && reply.statusCode >= 400) done(HttpError.forStatus(reply.statusCode))
    else done()
  })

  return {
    /** Adds mappings for one scope and those inside it. */
    add,
    describe,
    /** @internal */
    async sendUnrouted(error: Error, request: FastifyRequest, reply: FastifyReply): Promise<void> {
      // Fastify makes this reply without the app's decorators.
      Object.assign(reply, {
        sendFile: (name: string, folder: string) =>
          reply.type('text/html; charset=utf-8').send(readFileSync(join(folder, name))),
      })
      const body = await render(describe(error, request), request, reply, scopeAt(request))
      if (body !== undefined) reply.send(body)
    },
    /** @internal */
    pageFor(status: number, acceptLanguage?: string, ownPage?: string): Buffer | string | undefined {
      const layers = layersOf(app)
      const page = layers.find((layer) => layer.pages)?.pages?.(status, acceptLanguage, ownPage)
      if (page !== undefined) return page
      const files = layers.find((layer) => layer.files)?.files
      const name = fileFor(files, status, acceptLanguage, ownPage)
      if (!files || !name) return undefined
      const path = join(files.folder, name)
      if (!fileTexts.has(path)) fileTexts.set(path, readFileSync(path))
      return fileTexts.get(path)
    },
  }
}

export default defineService('statusPages', [], async (app, options: StatusPagesOptions) => {
  if (!app.hasReplyDecorator('sendFile')) await app.register(fastifyStatic, { serve: false })
  useStrictValidation(app)
  return createStatusPages(app, options)
})

/** Fastify options that send router and HTTP parser errors, which reach no handler, down the same road. */
export const serverOptions = {
  frameworkErrors(error: Error, request: FastifyRequest, reply: FastifyReply): void {
    if (!request.server.hasDecorator('statusPages')) reply.send(error)
    else
      request.server.statusPages.sendUnrouted(error, request, reply).catch((failure) => reply.send(failure))
  },

  clientErrorHandler(
    this: FastifyInstance,
    cause: Error & { code?: string; rawPacket?: unknown },
    socket: Socket,
  ): void {
    if (cause.code === 'ECONNRESET' || !socket.writable) return void socket.destroy()
    const packet = Buffer.isBuffer(cause.rawPacket) ? cause.rawPacket.toString('latin1') : ''
    const error = connectionError(cause.code, packet)
    const html = prefersHtml(/^accept:(.*)$/im.exec(packet)?.[1]) && this.hasDecorator('statusPages')
    const languages = /^accept-language:(.*)$/im.exec(packet)?.[1]
    const page = html ? this.statusPages.pageFor(error.statusCode, languages) : undefined
    const body = Buffer.from(page ?? JSON.stringify(error))
    socket.write(
      `HTTP/1.1 ${error.statusCode} ${STATUS_CODES[error.statusCode]}\r\nConnection: close\r\nVary: Accept\r\n` +
        `Content-Type: ${page ? 'text/html' : 'application/json'}; charset=utf-8\r\nContent-Length: ${body.length}\r\n\r\n`,
    )
    socket.end(body, () => socket.destroy())
  },
}
