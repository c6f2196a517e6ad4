import { defineService } from '../../platform/service.js'

declare module 'fastify' {
  interface FastifyInstance {
    personalData: object
  }
}

export default defineService('personalData', [], () => ({}))
