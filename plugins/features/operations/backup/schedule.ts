import { defineService } from '../../../platform/service.js'

declare module 'fastify' {
  interface FastifyInstance {
    backups: object
  }
}

export default defineService('backups', [], () => ({}))
