// The browser's side of passkeys. Their library is fetched when one is first used.
import type {
  PublicKeyCredentialCreationOptionsJSON,
  PublicKeyCredentialRequestOptionsJSON,
} from '@simplewebauthn/browser'
import type { Setup } from '../schemas/accounts.js'
import { call, orUnreachable, refusal } from './api.js'
import { t } from './language.js'

const library = () => orUnreachable(import('@simplewebauthn/browser'))

/** A passkey belongs to one host, by its name, and needs HTTPS or localhost. */
export const canUsePasskeys = ({ baseUrl }: Setup): boolean =>
  'PublicKeyCredential' in window &&
  new URL(baseUrl).origin === location.origin &&
  !/^[\d.]+$|^\[/.test(location.hostname)

// Browsers do not say why, so that a page cannot learn which passkeys someone has.
const gaveNone = () =>
  Promise.reject(refusal(t('The browser gave no passkey. Try again, or use another way.')))

export async function askForPasskey(): Promise<Record<string, unknown>> {
  const options: object = await call('POST /v1/passkeys/options', {})
  const optionsJSON = options as PublicKeyCredentialRequestOptionsJSON
  return { ...(await (await library()).startAuthentication({ optionsJSON }).catch(gaveNone)) }
}

export async function makePasskey(options: object): Promise<object> {
  const optionsJSON = options as PublicKeyCredentialCreationOptionsJSON
  return (await library()).startRegistration({ optionsJSON }).catch(gaveNone)
}
