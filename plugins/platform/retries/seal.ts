// An answer may hold a secret, and a request a password. So both are kept under a key that only their sender can make.
import { createCipheriv, createDecipheriv, createHmac, randomBytes } from 'node:crypto'
import { promisify } from 'node:util'
import { gunzip, gzip } from 'node:zlib'
import { jsonChunks } from '../json-reply.js'

const CIPHER = 'aes-256-gcm'
const NONCE_BYTES = 12
const TAG_BYTES = 16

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

    async close(bytes: Buffer): Promise<Buffer> {
      const nonce = randomBytes(NONCE_BYTES)
      const cipher = createCipheriv(CIPHER, derived('answer'), nonce)
      const text = Buffer.concat([cipher.update(await promisify(gzip)(bytes)), cipher.final()])
      return Buffer.concat([nonce, cipher.getAuthTag(), text])
    },

    open(sealed: Uint8Array): Promise<Buffer> {
      const decipher = createDecipheriv(CIPHER, derived('answer'), sealed.subarray(0, NONCE_BYTES))
      decipher.setAuthTag(sealed.subarray(NONCE_BYTES, NONCE_BYTES + TAG_BYTES))
      const text = sealed.subarray(NONCE_BYTES + TAG_BYTES)
      return promisify(gunzip)(Buffer.concat([decipher.update(text), decipher.final()]))
    },
  }
}
