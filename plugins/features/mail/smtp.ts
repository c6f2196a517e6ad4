// The connection to the operator's mail server.
import { isIPv4 } from 'node:net'
import { createTransport } from 'nodemailer'
import { bareHost } from '../../platform/outbound/proxies.js'
import { badSetting } from '../../platform/settings.js'

const CONNECT_MS = 10_000
const SILENCE_MS = 60_000

function decoded(part: string): string {
  try {
    return decodeURIComponent(part)
  } catch {
    throw badSetting('SMTP_URL', 'must have its user and password percent-encoded: write % as %25')
  }
}

/** nodemailer is not given the address itself, whose query could switch TLS off or log the conversation. */
export function smtpOptions(address: string) {
  const { protocol, hostname, port, username, password, search } = new URL(address)
  if (!hostname) throw badSetting('SMTP_URL', 'must name a host, as in smtps://mail.example.com')
  if (search) throw badSetting('SMTP_URL', 'takes no options after a ?: smtps:// or smtp:// decides on TLS')
  const name = bareHost(hostname).toLowerCase()
  // No name server is asked, since its answer would decide where a password goes in the clear.
  const host = name === 'localhost' ? '127.0.0.1' : name
  const isLoopback = host === '::1' || (isIPv4(host) && host.startsWith('127.'))
  const secure = protocol === 'smtps:'
  const auth = username || password ? { user: decoded(username), pass: decoded(password) } : undefined
  return {
    host,
    port: Number(port || (secure ? 465 : 587)),
    secure,
    auth,
    requireTLS: auth !== undefined && !secure && !isLoopback,
    // A local relay often offers STARTTLS with a certificate of its own making.
    tls: { rejectUnauthorized: secure || !isLoopback, ...(name !== host && { servername: name }) },
    dnsTimeout: CONNECT_MS,
    connectionTimeout: CONNECT_MS,
    greetingTimeout: CONNECT_MS,
    socketTimeout: SILENCE_MS,
    disableFileAccess: true,
    disableUrlAccess: true,
  }
}

export const smtpTransport = (address: string) => createTransport(smtpOptions(address))

export interface SmtpFailure {
  code: string
  /** The step that failed, such as `RCPT TO`. */
  command?: string
  status?: number
  /** Why no connection was made. */
  cause?: string
}

/** Leaves out the server's own words, which may repeat a password, an address or a link. */
export function failureOf(error: unknown): SmtpFailure {
  const { code = 'EUNKNOWN', command, responseCode, response, message } = error as Record<string, unknown>
  const isLocal = response === undefined && ['ESOCKET', 'ETLS', 'EDNS', 'ETIMEDOUT'].includes(String(code))
  return {
    code: String(code),
    command: typeof command === 'string' ? command : undefined,
    status: typeof responseCode === 'number' ? responseCode : undefined,
    cause: isLocal ? String(message) : undefined,
  }
}

/** Whether this one email is at fault. Any other failure is the server's or its settings', and can be mended. */
export const isAboutLetter = ({ command, status }: SmtpFailure): boolean =>
  (command === 'RCPT TO' || command === 'DATA') && status !== undefined && status !== 530

export const isFinal = (failure: SmtpFailure): boolean =>
  isAboutLetter(failure) && (failure.status ?? 0) >= 500
