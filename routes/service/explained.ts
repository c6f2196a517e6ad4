import type { FastifyInstance } from 'fastify'
import { type Markup, markup, page, PAGE_HEADERS } from '../../plugins/platform/pages.js'
import { prefersHtml } from '../../plugins/platform/status-pages/page-files.js'

/** In this scope, a browser is shown the error's own message, where the usual pages would speak of links. */
export function explainErrors(app: FastifyInstance, title: string, after: Markup | '' = ''): void {
  app.statusPages.add(app, {
    statuses: {
      default(error, request, reply) {
        if (!prefersHtml(request.headers.accept)) return error.toJSON()
        reply.headers(PAGE_HEADERS)
        return app.brand.dress(page(title, markup`<p>${error.message}</p>${after}`))
      },
    },
  })
}
