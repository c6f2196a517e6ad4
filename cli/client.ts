import http, { type IncomingMessage } from 'node:http'
import https from 'node:https'
import { Readable } from 'node:stream'
import { json, text } from 'node:stream/consumers'
import { IN_WORKSPACE } from '../schemas/in-workspace.js'
import type { ErrorBody, Page } from '../schemas/primitives.js'
import { CommandError, EXIT } from './output.js'

export interface Connection {
  url: string
  key?: string
  json?: boolean
  workspace?: string
}

export interface Call {
  method?: string
  query?: object
  headers?: Record<string, string | number>
  body?: object
}

export class Refusal extends CommandError {
  constructor(
    readonly status: number,
    readonly retryAfter: number,
    reply: string,
  ) {
    let body: (Partial<ErrorBody> & { detail?: string }) | undefined
    try {
      body = JSON.parse(reply) as object
    } catch {
      // Not the service's own answer: a proxy's, or another program's.
    }
    const exitCode =
      status === 401 || status === 403 ? EXIT.refused : status >= 502 ? EXIT.unreachable : EXIT.failed
    super(
      body?.message ?? body?.detail ?? `The server answered ${status}; is this the right address?`,
      exitCode,
      body,
    )
  }
}

/** Node's own client, since `fetch` gives up on a long import and loses an answer that comes mid-upload. */
export function request(
  { url, key, workspace }: Connection,
  path: string,
  { method = 'GET', query = {}, headers = {}, body }: Call = {},
): Promise<IncomingMessage> {
  const target = URL.parse(url.replace(/\/+$/, '') + path)
  if (!target || !/^https?:$/.test(target.protocol))
    throw new CommandError(`'${url}' is not an address such as http://localhost:3000`, EXIT.usage)
  for (const [name, value] of Object.entries({ workspace, ...query }))
    if (value !== undefined && (name !== 'workspace' || IN_WORKSPACE.test(path)))
      target.searchParams.set(name, String(value))
  const isJson = body !== undefined && !(body instanceof Readable)

  return new Promise((resolve, reject) => {
    const sent = (target.protocol === 'https:' ? https : http).request(target, {
      method,
      timeout: 600_000,
      headers: {
        ...(key && { 'x-api-key': key }),
        ...(isJson && { 'content-type': 'application/json' }),
        ...headers,
      },
    })
    sent.on('timeout', () => sent.destroy(new Error('no answer in ten minutes')))
    sent.on('error', (error: NodeJS.ErrnoException) =>
      reject(
        new CommandError(`Cannot reach ${target.origin}: ${error.message || error.code}`, EXIT.unreachable),
      ),
    )
    sent.on('response', (reply) => {
      const status = reply.statusCode ?? 0
      if (status < 300) return resolve(reply)
      text(reply)
        .then(
          (answer) => reject(new Refusal(status, Number(reply.headers['retry-after'] ?? 0), answer)),
          reject,
        )
        .finally(() => sent.destroy())
    })
    if (body instanceof Readable) body.on('error', reject).pipe(sent)
    else sent.end(isJson ? JSON.stringify(body) : undefined)
  })
}

export async function call<T>(connection: Connection, path: string, options?: Call): Promise<T> {
  const reply = await request(connection, path, options)
  return (await json(reply).catch(() => {
    throw new CommandError(
      `${connection.url} gave no whole JSON answer; is this the right address?`,
      EXIT.unreachable,
    )
  })) as T
}

/** Reads page after page of a list, up to `limit` items. */
export async function firstItems<T>(
  connection: Connection,
  path: string,
  query: object,
  limit: number,
): Promise<T[]> {
  const items: T[] = []
  let cursor: string | undefined
  do {
    const page = await call<Page<T>>(connection, path, {
      query: { ...query, cursor, limit: Math.min(1000, limit - items.length) },
    })
    items.push(...page.items)
    cursor = page.nextCursor ?? undefined
  } while (cursor && items.length < limit)
  return items
}
