import { createPublicKey, type JsonWebKey } from 'node:crypto'
import { Type } from '@sinclair/typebox'
import type { FastifyBaseLogger } from 'fastify'
import { createRemoteJWKSet, customFetch } from 'jose'
import { UnavailableError } from '../status-pages/errors.js'
import { check } from '../validation.js'

const Discovery = Type.Object({ issuer: Type.String(), jwks_uri: Type.String() })

const MAX_AGE_MS = 600_000
/** The least time between two fetches, whatever tokens arrive. */
const COOLDOWN_MS = 2000
const TIMEOUT_MS = 2500

async function fetchJson(url: string): Promise<unknown> {
  const response = await fetch(url, { signal: AbortSignal.timeout(TIMEOUT_MS) })
  if (!response.ok) throw new Error(`${url} answered ${response.status}`)
  return response.json()
}

function toPem(key: JsonWebKey): string[] {
  try {
    return [createPublicKey({ key, format: 'jwk' }).export({ type: 'spki', format: 'pem' }).toString()]
  } catch {
    // A kind of key that Node does not know must not take the others down.
    return []
  }
}

/** A provider's published keys. Only its configuration says where they come from. jose fetches them, and they are kept here, since its own cache fails once it is old and the provider is down. */
export function remoteKeySet(
  provider: { name: string; issuer: string; jwksUrl?: string },
  log: FastifyBaseLogger,
) {
  let keys: { kid?: string; pem: string }[] = []
  let fetchedAt = -Infinity
  let triedAt = -Infinity
  let failed = false
  let fetching: Promise<void> | undefined

  async function location(): Promise<string> {
    if (provider.jwksUrl) return provider.jwksUrl
    const document = check(
      Discovery,
      await fetchJson(`${provider.issuer.replace(/\/$/, '')}/.well-known/openid-configuration`),
    )
    if (document.issuer !== provider.issuer) throw new Error('The discovery document names another issuer')
    return document.jwks_uri
  }

  async function refresh(): Promise<void> {
    try {
      const remote = createRemoteJWKSet(new URL(await location()), {
        timeoutDuration: TIMEOUT_MS,
        // Some providers keep their keys behind a redirect.
        [customFetch]: (url, options) => fetch(url, { ...options, redirect: 'follow' }),
      })
      await remote.reload()
      const published = remote.jwks()?.keys.filter((key) => key.use !== 'enc') ?? []
      keys = published.flatMap((key) => toPem({ ...key }).map((pem) => ({ kid: key.kid, pem })))
      fetchedAt = performance.now()
      failed = false
    } catch (error) {
      failed = true
      log.warn(`Cannot fetch the keys of the provider '${provider.name}': ${String(error)}`)
    }
    triedAt = performance.now()
    fetching = undefined
  }

  const matching = (kid: unknown) =>
    keys.filter((key) => kid === undefined || key.kid === kid).map((key) => key.pem)

  return async function keysFor(kid: unknown): Promise<string[]> {
    const now = performance.now()
    const known = matching(kid).length > 0
    if ((!known || now - fetchedAt > MAX_AGE_MS) && now - triedAt > COOLDOWN_MS) fetching ??= refresh()
    if (!known || !failed) await fetching
    const found = matching(kid)
    if (found.length === 0 && failed)
      throw new UnavailableError(`The identity provider '${provider.name}' is not answering`)
    return found
  }
}
