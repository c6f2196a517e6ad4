// Where anyone reports a link.
import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { Type } from '@sinclair/typebox'
import { PAGE_HEADERS } from '../../plugins/platform/pages.js'
import { ForbiddenError } from '../../plugins/platform/status-pages/errors.js'
import { prefersHtml } from '../../plugins/platform/status-pages/page-files.js'
import { NewAbuseReport } from '../../schemas/moderation.js'
import { Strict } from '../../schemas/primitives.js'
import { abuseFormPage, thanksPage } from './abuse-pages.js'
import { explainErrors } from './explained.js'

const querystring = Strict({
  link: Type.Optional(NewAbuseReport.properties.link),
  sent: Type.Optional(Type.Boolean()),
})

/** Those fields of a refused request that can go back into the form. */
const textsIn = (body: unknown): Record<string, string> =>
  Object.fromEntries(
    Object.entries(body ?? {}).filter((entry): entry is [string, string] => typeof entry[1] === 'string'),
  )

const routes: FastifyPluginAsyncTypebox = async (app) => {
  explainErrors(app, (language, error, { query, body }) =>
    abuseFormPage(language, textsIn(typeof body === 'object' ? body : query), error),
  )

  app.get('/-/report', { schema: { querystring } }, (request, reply) => {
    const language = app.site.languageOf(request)
    const { link, sent } = request.query
    const html = sent ? thanksPage(language) : abuseFormPage(language, { link })
    return reply.headers(PAGE_HEADERS).send(app.brand.dress(html))
  })

  app.post(
    '/-/report',
    {
      schema: { querystring, body: NewAbuseReport },
      // Or another site could have each of its visitors send a report, all from different addresses.
      async onRequest(request) {
        if (app.site.isForeign(request)) throw new ForbiddenError('Another site cannot send a report')
      },
      // A browser counts a line break as one character, and sends two.
      async preValidation({ body }) {
        if (typeof body?.text === 'string') body.text = body.text.replaceAll('\r\n', '\n')
      },
    },
    async ({ body, raw, headers }, reply) => {
      const sender = { address: app.site.addressOf(raw), host: app.site.hostOf(raw) }
      // Only now that the body is read, so that in an outage the form comes back with what was typed.
      if (!app.database.isOpen()) throw app.database.whyNotOpen()
      await app.database.promptly(() => app.abuseReports.receive(body, sender))
      // So that reloading the page sends nothing again.
      if (prefersHtml(headers.accept)) return reply.redirect('report?sent=true', 303)
      return reply.code(202).send({ received: true })
    },
  )
}

export default routes
