import { failureOf, type SmtpFailure, smtpOptions, smtpTransport } from '../../plugins/features/mail/smtp.js'
import type { Settings } from '../../plugins/platform/settings.js'
import { ok, problem, warning } from './findings.js'

function explain({ code, command, status, cause }: SmtpFailure): string {
  if (code === 'EAUTH') return `refuses the user and password (${status ?? code}). Check both in SMTP_URL`
  if (command === 'STARTTLS' && status)
    return 'offers no STARTTLS, and a password is sent only over TLS. Try smtps://'
  return `cannot be used (${cause?.trim() ?? status ?? code}). Check its host and port, whether it wants smtp:// or smtps://, and for a private certificate NODE_EXTRA_CA_CERTS`
}

/** Connects and signs in, and sends nothing. */
export async function* checkMail({ mail }: Settings) {
  if (!mail) return
  const { host, port, secure, auth, tls } = smtpOptions(mail.url)
  const server = `The mail server at ${host}:${port}`
  yield await smtpTransport(mail.url)
    .verify()
    .then(
      () => ok(`${server} answers${auth ? ', and does not refuse the password' : ''}`),
      (error) => problem(`${server} ${explain(failureOf(error))}`),
    )
  if (!secure && !auth && tls.rejectUnauthorized)
    yield warning(
      'Emails with one-time links go unencrypted if the server offers no STARTTLS. smtps:// rules that out',
    )
}
