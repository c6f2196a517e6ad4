import type { FastifyInstance, FastifyRequest } from 'fastify'
import type { Language } from '../../plugins/platform/languages.js'
import { PAGE_HEADERS } from '../../plugins/platform/pages.js'
import type { HttpError } from '../../plugins/platform/status-pages/errors.js'
import { prefersHtml } from '../../plugins/platform/status-pages/page-files.js'

/** In this scope, a browser gets a page about the error itself, where the usual pages would speak of links. */
export function explainErrors(
  app: FastifyInstance,
  pageFor: (language: Language, error: HttpError, request: FastifyRequest) => string,
): void {
  app.statusPages.add(app, {
    statuses: {
      default(error, request, reply) {
        if (!prefersHtml(request.headers.accept)) return error.toJSON()
        reply.headers(PAGE_HEADERS)
        return app.brand.dress(pageFor(app.site.languageOf(request), error, request))
      },
    },
  })
}
