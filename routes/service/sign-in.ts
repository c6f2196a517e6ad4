// Where a browser leaves for its identity provider, and comes back.
import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { Type } from '@sinclair/typebox'
import { markup, page, PAGE_HEADERS } from '../../plugins/platform/pages.js'
import { prefersHtml } from '../../plugins/platform/status-pages/page-files.js'
import { Strict } from '../../schemas/primitives.js'
import { browserSecret, markBrowser, setSession } from '../cookies.js'

const config = { auth: false } as const
const params = Type.Object({ name: Type.String() })

const routes: FastifyPluginAsyncTypebox = async (app) => {
  const dashboard = `${app.site.path}/-/`
  app.statusPages.add(app, {
    statuses: {
      default(error, request, reply) {
        if (!prefersHtml(request.headers.accept)) return error.toJSON()
        reply.headers(PAGE_HEADERS)
        return page(
          'The sign-in did not work',
          markup`<p>${error.message}</p><a class="button primary" href="${dashboard}">Back to Waypost</a>`,
        )
      },
    },
  })

  app.get(
    '/-/sso/:name',
    { config, schema: { params, querystring: Strict({ page: Type.Optional(Type.String()) }) } },
    async ({ params, query }, reply) =>
      reply.redirect(await app.browserSignIn.start(params.name, markBrowser(reply), query.page)),
  )

  app.get('/-/sso/:name/callback', { config, schema: { params } }, async ({ params, url }, reply) => {
    const { session, page } = await app.browserSignIn.finish(
      params.name,
      browserSecret(reply),
      url.replace(/^[^?]*\??/, ''),
    )
    setSession(reply, session.token)
    return reply.redirect(dashboard + page, 303)
  })
}

export default routes
