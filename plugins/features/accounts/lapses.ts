import { defineService } from '../../platform/service.js'

declare module 'fastify' {
  interface FastifyInstance {
    lapses: object
  }
}

declare module '../../platform/events.js' {
  interface Events {
    /** A key stops working within a week. Told once for each key and time, or again after a crash. */
    'key.stopping': {
      keyId: string
      name: string
      stopsAt: Date
      cause: 'expiry' | 'lapse'
      userIds: string[]
    }
  }
}

export default defineService('lapses', [], () => ({}))
