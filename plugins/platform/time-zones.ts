import { InvalidParameterError } from './status-pages/errors.js'

export function knownZone(timeZone: string): string {
  try {
    return new Intl.DateTimeFormat('en', { timeZone }).resolvedOptions().timeZone
  } catch {
    throw new InvalidParameterError('timezone', 'must be an IANA time zone such as Europe/Berlin')
  }
}
