import type { IncomingMessage, RequestListener, Server, ServerResponse } from 'node:http'

/** Says whether it has answered. `path` is as it was sent, without its first slash and its query. */
type Shortcut = (request: IncomingMessage, response: ServerResponse, path: string) => boolean

/** Offers each GET to `shortcut` first, for replies that cost less than Fastify's own request and reply objects. */
export function answerAheadOfRouter(server: Server, shortcut: Shortcut): void {
  const [router] = server.listeners('request') as RequestListener[]

  function answered(request: IncomingMessage, response: ServerResponse): boolean {
    const { method, url = '' } = request
    // While it closes, Fastify must see each request, to end its connection.
    if (method !== 'GET' || !server.listening) return false
    const mark = url.indexOf('?')
    try {
      return shortcut(request, response, mark < 0 ? url.slice(1) : url.slice(1, mark))
    } catch {
      // The route meets the same error, and there it is logged and answered.
      return false
    }
  }

  server.removeAllListeners('request').on('request', (request, response) => {
    if (!answered(request, response)) router?.(request, response)
  })
}
