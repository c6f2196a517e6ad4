// Lets one feature tell the others what has happened, without knowing them.
import { defineService } from './service.js'

declare module 'fastify' {
  interface FastifyInstance {
    events: ReturnType<typeof createEvents>
  }
}

/** Each event's name and what it carries. Features add theirs. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface Events {}

function createEvents() {
  const listeners = new Map<keyof Events, ((payload: never) => unknown)[]>()
  return {
    on<Name extends keyof Events>(name: Name, listener: (payload: Events[Name]) => unknown): void {
      listeners.set(name, [...(listeners.get(name) ?? []), listener])
    },

    /** Calls the listeners in the order in which they were added, and fails if one does. */
    async emit<Name extends keyof Events>(name: Name, payload: Events[Name]): Promise<void> {
      for (const listener of listeners.get(name) ?? []) await listener(payload as never)
    },
  }
}

export default defineService('events', [], createEvents)
