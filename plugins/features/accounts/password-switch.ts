import type { FastifyInstance } from 'fastify'
import { HttpError } from '../../platform/status-pages/errors.js'

/** Refuses a password for an account while they are switched off. */
export function requirePasswords({ settings }: FastifyInstance): void {
  if (!settings.passwordLogin)
    throw new HttpError(
      403,
      'passwords-off',
      "Passwords are switched off here: use your company's sign-in, or an API key",
    )
}
