import type { FastifyInstance } from 'fastify'
import { defineService } from './service.js'

declare module 'fastify' {
  interface FastifyInstance {
    warnings: ReturnType<typeof createWarnings>
  }
}

/** What the operator must hear at the start. It is logged, and a process of its own also prints it. */
function createWarnings(app: FastifyInstance) {
  const all: string[] = []
  return {
    all,
    add(message: string): void {
      all.push(message)
      app.log.warn(message)
    },
  }
}

export default defineService('warnings', [], createWarnings)
