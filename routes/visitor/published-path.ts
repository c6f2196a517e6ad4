// With PUBLIC_URL=https://s.example/go, a proxy may pass `/go/v1/links` on as it is, or as `/v1/links`.
// The first form fits no route but the one for codes, which hands it back to the router without `/go`.
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { isReserved } from '../../plugins/features/links/codes.js'

/** The path and query under the published path, as they were sent. */
export const underPublishedPath = (app: FastifyInstance, url: string): string =>
  url.replace(new RegExp(`^(/[^/?]*){${app.site.path.split('/').length - 1}}/?`), '/')

export function rerouteServicePaths(app: FastifyInstance) {
  const rerouted = new WeakSet<object>()
  return async function reroute(request: FastifyRequest<{ Params: { '*': string } }>, reply: FastifyReply) {
    const { raw, method } = request
    const given = request.params['*']
    const path = app.site.readings(raw, given).at(-1) ?? given
    if (path === given || rerouted.has(raw)) return
    if (path !== '' && !isReserved(path) && !app.hasRoute({ method, url: `/${path}` })) return
    // Behind a proxy that does strip the path, `go/v2/docs` can be a link's code.
    if (await app.redirects.hasLinkAt(raw, given).catch(() => false)) return
    rerouted.add(raw)
    raw.url = underPublishedPath(app, request.url)
    reply.hijack()
    app.routing(raw, reply.raw)
  }
}
