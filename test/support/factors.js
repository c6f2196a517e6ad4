// What a user's devices do, written from RFC 6238 and WebAuthn rather than with the service's libraries.
import { createHmac, generateKeyPairSync, hash, randomBytes, sign } from 'node:crypto'

/** The code of the clock's present step, or of one this many later. */
export function totpCode(secret, steps = 0) {
  const bits = [...secret].map((letter) =>
    'ABCDEFGHIJKLMNOPQRSTUVWXYZ234567'.indexOf(letter).toString(2).padStart(5, '0'),
  )
  const key = Buffer.from(
    bits
      .join('')
      .match(/.{8}/g)
      .map((byte) => Number.parseInt(byte, 2)),
  )
  const counter = Buffer.alloc(8)
  counter.writeBigUInt64BE(BigInt(Math.floor(Date.now() / 30_000) + steps))
  const mac = createHmac('sha1', key).update(counter).digest()
  return String((mac.readUInt32BE(mac[19] & 15) & 0x7fffffff) % 1e6).padStart(6, '0')
}

/** Confirms with the present code, so the next that works is `totpCode(secret, 1)`. */
export async function addTotp(user) {
  const { secret } = (await user.post('/v1/me/totp')).body
  const { recoveryCodes } = (await user.post('/v1/me/totp/confirm', { otp: totpCode(secret) })).body
  return { secret, recoveryCodes }
}

const sha256 = (data) => hash('sha256', data, 'buffer')
const base64url = (data) => Buffer.from(data).toString('base64url')
const cborText = (text) => Buffer.concat([Buffer.of(0x60 + text.length), Buffer.from(text)])
const cborBytes = (bytes) => Buffer.concat([Buffer.of(0x58, bytes.length), bytes])
const PRESENT = 0x01
const VERIFIED = 0x04
const HAS_CREDENTIAL = 0x40

/** An authenticator with one ES256 passkey, in a browser at `origin`. */
export function passkeyDevice(origin) {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' })
  const id = randomBytes(16)
  const credential = {
    id: base64url(id),
    rawId: base64url(id),
    type: 'public-key',
    clientExtensionResults: {},
  }
  let userHandle
  let counted = 0
  function dataFor(rpId, flags, counter) {
    const data = Buffer.concat([sha256(rpId), Buffer.of(flags), Buffer.alloc(4)])
    data.writeUInt32BE(counter, 33)
    return data
  }
  return {
    create({ challenge, rp, user }, { format = 'none' } = {}) {
      userHandle = user.id
      const { x, y } = publicKey.export({ format: 'jwk' })
      const coordinate = (label, value) => [Buffer.of(label), cborBytes(Buffer.from(value, 'base64url'))]
      const authData = Buffer.concat([
        dataFor(rp.id, PRESENT | VERIFIED | HAS_CREDENTIAL, 0),
        Buffer.alloc(16),
        Buffer.of(0, id.length),
        id,
        Buffer.of(0xa5, 0x01, 0x02, 0x03, 0x26, 0x20, 0x01),
        ...coordinate(0x21, x),
        ...coordinate(0x22, y),
      ])
      const attestation = [
        Buffer.of(0xa3),
        cborText('fmt'),
        cborText(format),
        cborText('attStmt'),
        Buffer.of(0xa0),
        cborText('authData'),
        cborBytes(authData),
      ]
      const clientDataJSON = base64url(JSON.stringify({ type: 'webauthn.create', challenge, origin }))
      return {
        ...credential,
        response: { clientDataJSON, attestationObject: base64url(Buffer.concat(attestation)) },
      }
    },

    get({ challenge, rpId }, { at = origin, isUnlocked = true, counter = ++counted } = {}) {
      const data = dataFor(rpId, PRESENT | (isUnlocked ? VERIFIED : 0), counter)
      const clientData = JSON.stringify({ type: 'webauthn.get', challenge, origin: at })
      const signature = sign('sha256', Buffer.concat([data, sha256(clientData)]), privateKey)
      const response = {
        clientDataJSON: base64url(clientData),
        authenticatorData: base64url(data),
        signature: base64url(signature),
        userHandle,
      }
      return { ...credential, response }
    },
  }
}
