import type { FastifyInstance } from 'fastify'
import { defineService } from 'waypost/app'

export const greetingFor = (audience: string): string => `Hello ${audience}!`.toUpperCase()

function createGreeter({ database: { db } }: FastifyInstance) {
  const audiences = db.collection<{ _id: string; name: string }>('audiences')
  return {
    greet: async () => greetingFor((await audiences.findOne({ _id: 'current' }))?.name ?? 'world'),
    address: async (name: string) =>
      void (await audiences.updateOne({ _id: 'current' }, { $set: { name } }, { upsert: true })),
  }
}

declare module 'fastify' {
  interface FastifyInstance {
    greeter: ReturnType<typeof createGreeter>
  }
}

export default defineService('greeter', ['database'], createGreeter)
