import { defineService } from '../../platform/service.js'

declare module 'fastify' {
  interface FastifyInstance {
    abuseReports: object
  }
}

declare module '../../platform/events.js' {
  interface Events {
    /** A link has an open report, and had none before. It carries nothing that the reporter wrote. */
    'abuse.reported': { linkId: string; shortUrl: string }
  }
}

export default defineService('abuseReports', [], () => ({}))
