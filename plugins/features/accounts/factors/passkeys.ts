// WebAuthn's two ceremonies. A passkey must be unlocked by its holder, so it stands for both factors.
import type { AuthenticationResponseJSON, RegistrationResponseJSON } from '@simplewebauthn/server'
import type { FastifyInstance } from 'fastify'
import { ObjectId } from 'mongodb'
import { accountCollections, type UserRecord } from '../repository.js'
import { createTickets } from '../tickets.js'
import type { PasskeyRecord } from './records.js'

const GOOD_FOR_MS = 5 * 60_000
/** Ed25519, ES256 and RS256. */
const ALGORITHMS = [-8, -7, -257]

// A third of a second that a start without passkeys need not spend.
const library = () => import('@simplewebauthn/server')

const bytesOf = (base64url: string) => new Uint8Array(Buffer.from(base64url, 'base64url'))

/** None is asked for. The library would fetch the revocation lists that a certificate names, wherever they are. */
async function hasCertificate({ response }: RegistrationResponseJSON): Promise<boolean> {
  const { decodeAttestationObject } = await import('@simplewebauthn/server/helpers')
  const attestation = decodeAttestationObject(bytesOf(response.attestationObject))
  const format = attestation.get('fmt')
  return format !== 'none' && (format !== 'packed' || attestation.get('attStmt').get('x5c') !== undefined)
}

/** The library throws for any answer that is not right, however it is wrong. */
const orNothing = <T>(check: () => Promise<T>) => check().catch(() => undefined)

async function challengeIn(answer: AuthenticationResponseJSON | RegistrationResponseJSON): Promise<string> {
  const { decodeClientDataJSON } = await import('@simplewebauthn/server/helpers')
  return String(await orNothing(async () => decodeClientDataJSON(answer.response.clientDataJSON).challenge))
}

/** The account that an answer claims to be for, which is still to be checked. */
export function claimedUser(answer: object): ObjectId | undefined {
  const handle: unknown = (answer as Partial<AuthenticationResponseJSON>).response?.userHandle
  const bytes = typeof handle === 'string' ? bytesOf(handle) : undefined
  return bytes?.length === 12 ? new ObjectId(bytes) : undefined
}

export function createPasskeys(app: FastifyInstance) {
  const { db } = app.database
  const { users } = accountCollections(db)
  const registrations = createTickets<{ session: string }>(db, 'new passkey', GOOD_FOR_MS)
  const assertions = createTickets<object>(db, 'passkey', GOOD_FOR_MS)

  function expected() {
    const { origin, hostname } = new URL(app.site.baseUrl())
    return { expectedOrigin: origin, expectedRPID: hostname, requireUserVerification: true }
  }

  return {
    async optionsForAdding(user: UserRecord, session: string): Promise<object> {
      const { token } = await registrations.issue({ session })
      return (await library()).generateRegistrationOptions({
        rpName: 'Waypost',
        rpID: expected().expectedRPID,
        userID: new Uint8Array(user._id.id),
        userName: user.login ?? user.userName,
        userDisplayName: user.userName,
        challenge: bytesOf(token),
        timeout: GOOD_FOR_MS,
        excludeCredentials: user.passkeys?.map(({ credentialId }) => ({ id: credentialId })),
        authenticatorSelection: { residentKey: 'required', userVerification: 'required' },
        supportedAlgorithmIDs: ALGORITHMS,
      })
    },

    /** What to store of a new passkey, if it answers options that this session was given. */
    async verifyNew(
      answer: object,
      session: string,
    ): Promise<Pick<PasskeyRecord, 'credentialId' | 'publicKey' | 'counter'> | undefined> {
      const response = answer as RegistrationResponseJSON
      const expectedChallenge = await challengeIn(response)
      if ((await registrations.spend(expectedChallenge))?.session !== session) return undefined
      const { verifyRegistrationResponse } = await library()
      const outcome = await orNothing(async () =>
        (await hasCertificate(response))
          ? undefined
          : verifyRegistrationResponse({
              response,
              expectedChallenge,
              supportedAlgorithmIDs: ALGORITHMS,
              ...expected(),
            }),
      )
      if (!outcome?.verified) return undefined
      const { id, publicKey, counter } = outcome.registrationInfo.credential
      return { credentialId: id, publicKey: Buffer.from(publicKey).toString('base64url'), counter }
    },

    /** They name no account, so they show nobody whether one exists. */
    async optionsForUsing(): Promise<object> {
      const { token } = await assertions.issue({})
      return (await library()).generateAuthenticationOptions({
        rpID: expected().expectedRPID,
        challenge: bytesOf(token),
        timeout: GOOD_FOR_MS,
        userVerification: 'required',
      })
    },

    /** Whether one of this user's passkeys signed a challenge that was not spent before. */
    async spend(user: UserRecord, answer: object): Promise<boolean> {
      const response = answer as AuthenticationResponseJSON
      const expectedChallenge = await challengeIn(response)
      const passkey = user.passkeys?.find(({ credentialId }) => credentialId === response.id)
      if (!(await assertions.spend(expectedChallenge)) || !passkey) return false
      const { credentialId: id, publicKey, counter } = passkey
      const credential = { id, publicKey: bytesOf(publicKey), counter }
      const { verifyAuthenticationResponse } = await library()
      const outcome = await orNothing(() =>
        verifyAuthenticationResponse({ response, expectedChallenge, credential, ...expected() }),
      )
      if (!outcome?.verified) return false
      const { matchedCount } = await users.updateOne(
        { _id: user._id, 'passkeys._id': passkey._id },
        {
          $max: { 'passkeys.$.counter': outcome.authenticationInfo.newCounter },
          $set: { 'passkeys.$.lastUsedAt': new Date() },
        },
      )
      return matchedCount > 0
    },
  }
}
