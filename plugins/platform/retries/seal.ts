// An answer may hold a secret, and a request a password. So both are kept under a key that only their sender can make.
import { createHmac } from 'node:crypto'
import { promisify } from 'node:util'
import { gunzip, gzip } from 'node:zlib'
import { decrypt, encrypt } from '../cipher.js'
import { jsonChunks } from '../json-reply.js'

export type Seal = ReturnType<typeof sealFor>

/** Neither `sender` nor `key` is ever stored. */
export function sealFor(sender: string, key: string) {
  const derived = (purpose: string) => createHmac('sha256', sender).update(`${purpose} ${key}`).digest()
  return {
    id: derived('id').toString('base64url'),

    async fingerprintOf(request: object): Promise<string> {
      const hmac = createHmac('sha256', derived('request'))
      for await (const chunk of jsonChunks(request)) hmac.update(chunk)
      return hmac.digest('base64url')
    },

    close: async (bytes: Buffer): Promise<Buffer> => encrypt(derived('answer'), await promisify(gzip)(bytes)),
    open: (sealed: Uint8Array): Promise<Buffer> => promisify(gunzip)(decrypt(derived('answer'), sealed)),
  }
}
