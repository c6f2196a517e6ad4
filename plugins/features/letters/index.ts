import { defineService } from '../../platform/service.js'

declare module 'fastify' {
  interface FastifyInstance {
    letters: object
  }
}

export default defineService('letters', [], () => ({}))
