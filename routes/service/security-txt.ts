// Tells security researchers whom to write to, as RFC 9116 has it.
import type { FastifyPluginAsync } from 'fastify'
import { DAY_MS } from '../../plugins/platform/durations.js'
import { NotFoundError } from '../../plugins/platform/status-pages/errors.js'

/** The setting may change at any restart, so a copy is trusted for only this long. */
const VALID_DAYS = 30

const routes: FastifyPluginAsync = async (app) => {
  app.get('/.well-known/security.txt', async (_request, reply) => {
    const { securityContact } = app.settings
    if (!securityContact) throw new NotFoundError('This service names no security contact')
    const expires = new Date((Math.floor(Date.now() / DAY_MS) + VALID_DAYS) * DAY_MS)
    reply.type('text/plain; charset=utf-8').header('cache-control', 'max-age=3600')
    return `Contact: ${securityContact.replaceAll(' ', '%20')}\nExpires: ${expires.toISOString()}\n`
  })
}

export default routes
