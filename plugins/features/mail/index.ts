import { defineService } from '../../platform/service.js'

declare module 'fastify' {
  interface FastifyInstance {
    mail: object
  }
}

export default defineService('mail', [], () => ({}))
