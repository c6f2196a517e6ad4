// Draws links as QR codes.
import type { FastifyInstance } from 'fastify'
import { Piscina } from 'piscina'
import type { LinkAddress } from '../../../schemas/links.js'
import { defineService } from '../../platform/service.js'
import type { Caller } from '../access/caller.js'
import type { Drawing } from './drawing.js'
import { QR_MARKER } from '../redirects/arrival.js'

declare module 'fastify' {
  interface FastifyInstance {
    qr: ReturnType<typeof createQr>
  }
}

function createQr(app: FastifyInstance) {
  const thread = new Piscina<Drawing, Uint8Array>({
    filename: new URL('./drawing.js', import.meta.url).href,
    minThreads: 0,
    maxThreads: 1,
    idleTimeout: 30_000,
  })
  app.addHook('onClose', () => thread.destroy())

  return {
    async draw(
      caller: Caller,
      address: LinkAddress,
      { format = 'svg', size = 256, track }: Partial<Omit<Drawing, 'text'>> & { track?: boolean },
    ): Promise<Buffer> {
      const text =
        app.links.shortUrlOf(await app.links.own(caller, address, 'read')) + (track ? `?${QR_MARKER}=1` : '')
      return Buffer.from(await thread.run({ text, format, size }))
    },
  }
}

export default defineService('qr', ['links'], createQr)
