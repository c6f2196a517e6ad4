import { Resolver } from 'node:dns/promises'
import { isIP } from 'node:net'
import { availableParallelism } from 'node:os'
import { resolve } from 'node:path'
import { domainToASCII } from 'node:url'
import proxyAddr from '@fastify/proxy-addr'
import { Environment, type OutsideProvider, OutsideProviders } from '../../schemas/settings.js'
import { PAGE_LANGUAGES } from './languages.js'
import { defineService } from './service.js'
import { badSetting } from './setting-error.js'
import { type Env, settingIn } from './setting-files.js'
import { HttpError } from './status-pages/errors.js'
import { check, coerce } from './validation.js'

export { badSetting, SettingError } from './setting-error.js'
export { type Env, loadEnvFile } from './setting-files.js'

export type Proxies = ReturnType<typeof readProxies>
export type Settings = ReturnType<typeof readSettings>

declare module 'fastify' {
  interface FastifyInstance {
    settings: Settings
  }
}

const NEVER_ALLOWED = ['javascript', 'data', 'vbscript', 'blob', 'file']
const SECONDS: Record<string, number> = { m: 60, h: 3600, d: 86400 }

const secondsIn = (time: string) => Number.parseInt(time) * (SECONDS[time.slice(-1)] ?? 1)

const list = (text = '') =>
  text
    .split(',')
    .map((item) => item.trim())
    .filter(Boolean)

/** Runs a check whose errors name a field, and reports them as a bad setting. */
export function asSetting<T>(nameOf: (field: string) => string, read: () => T): T {
  try {
    return read()
  } catch (error) {
    const problem = error instanceof HttpError ? error.errors?.[0] : undefined
    throw problem ? badSetting(nameOf(problem.field), problem.message) : error
  }
}

function webUrl(name: string, text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined
  if (!url || !/^https?:$/.test(url.protocol) || url.search || url.hash || url.username) {
    throw badSetting(name, 'must be an http or https address such as https://s.example')
  }
  return url
}

function schemes(text: string): string[] {
  const names = list(text.toLowerCase())
  if (
    names.length === 0 ||
    names.some((name) => NEVER_ALLOWED.includes(name) || !/^[a-z][a-z\d+.-]*$/.test(name))
  ) {
    throw badSetting(
      'ALLOWED_SCHEMES',
      `must list schemes such as http,https,mailto, and none of ${NEVER_ALLOWED.join(', ')}`,
    )
  }
  return names
}

function hostNames(text: string | undefined): string[] | undefined {
  if (text === undefined) return undefined
  const names = list(text).map((name) =>
    /[/:?#@\\]/.test(name) ? '' : domainToASCII(name).replace(/\.$/, ''),
  )
  if (names.length === 0 || names.some((name) => !/^\w([\w-]*\w)?(\.\w([\w-]*\w)?)*$/.test(name)))
    throw badSetting(
      'ALLOWED_HOSTS',
      'must list hosts such as example.com,example.org; their subdomains count too',
    )
  return names
}

function dnsServers(text: string | undefined): string[] | undefined {
  if (text === undefined) return undefined
  try {
    new Resolver().setServers(list(text).length > 0 ? list(text) : [text])
    return list(text)
  } catch {
    throw badSetting('DNS_SERVERS', 'must list addresses such as 192.0.2.53,[2001:db8::53]:5353')
  }
}

/** Gives a test of whether an address is among these. */
function ranges(name: string, text: string | undefined, alternative = '') {
  try {
    return text ? (proxyAddr.compile(list(text)) as (address: string, hop?: number) => boolean) : undefined
  } catch {
    throw badSetting(name, `must be ${alternative}addresses and ranges such as 127.0.0.1,10.0.0.0/8`)
  }
}

/** As other programs read them: the name in lower case comes first, and a proxy without a scheme speaks HTTP. */
export function readProxies(source: Env) {
  const given = (name: string) => (source[name.toLowerCase()] || settingIn(source, name) || '').trim()
  function proxy(name: string): string {
    const text = given(name)
    if (!text) return ''
    const url = URL.parse(text.includes('://') ? text : `http://${text}`)
    if (!url || !/^(https?|socks5?):$/.test(url.protocol) || /%(?![\da-f]{2})/i.test(url.href))
      throw badSetting(
        name,
        'must be an http, https or socks5 address such as http://proxy.example:3128, with any password percent-encoded',
      )
    return url.href
  }
  const exempt = given('NO_PROXY').split(/[,\s]+/)
  const addresses = exempt.filter((entry) => isIP(entry.replace(/\/\d+$/, '')))
  return {
    httpProxy: proxy('HTTP_PROXY'),
    httpsProxy: proxy('HTTPS_PROXY'),
    noProxy: exempt.includes('*') ? '*' : exempt.join(),
    isDirect: ranges('NO_PROXY', ['loopback', '0.0.0.0', ...addresses].join(), 'names, ') as (
      address: string,
    ) => boolean,
  }
}

function completed(provider: OutsideProviders[number], index: number): OutsideProvider {
  const refuse = (field: string, problem: string) =>
    badSetting(`JWT_PROVIDERS (at ${index}.${field})`, problem)
  const { clientId, audience = clientId, issuer, name } = provider
  if (!audience) throw refuse('audience', 'is required')
  if (provider.clientAuth && !provider.clientSecret)
    throw refuse('clientAuth', 'needs a clientSecret beside it')
  if (!clientId) {
    const stray = (['clientSecret', 'label', 'scope'] as const).find((field) => provider[field])
    if (stray) throw refuse(stray, 'needs a clientId beside it')
  } else {
    if (!provider.allow)
      throw refuse(
        'allow',
        'is required with a clientId: give {"emailDomains": […]}, {"groups": […]} or "anyone"',
      )
    if (!/^[\w-]+$/.test(name))
      throw refuse('name', 'is part of an address, so it takes only letters, digits, - and _')
    webUrl(`JWT_PROVIDERS (at ${index}.issuer)`, issuer)
  }
  return { ...provider, audience }
}

function providers(text: string): OutsideProvider[] {
  let parsed: unknown
  try {
    parsed = JSON.parse(text)
  } catch {
    throw badSetting('JWT_PROVIDERS', 'must be a JSON list')
  }
  return asSetting(
    (field) => (field === 'body' ? 'JWT_PROVIDERS' : `JWT_PROVIDERS (at ${field})`),
    () => check(OutsideProviders, parsed),
  ).map(completed)
}

function legalLinks(text: string): { label: string; url: string }[] {
  const refusal = badSetting(
    'LEGAL_LINKS',
    'must be JSON that gives each label an http, https or mailto address, such as {"Privacy": "https://example.com/privacy"}',
  )
  let parsed: unknown
  try {
    parsed = JSON.parse(text)
  } catch {
    throw refusal
  }
  if (typeof parsed !== 'object' || parsed === null || Array.isArray(parsed)) throw refusal
  return Object.entries(parsed).map(([label, value]: [string, unknown]) => {
    const url = typeof value === 'string' ? URL.parse(value) : null
    if (!label.trim() || !url || !/^(https?|mailto):$/.test(url.protocol)) throw refusal
    return { label, url: url.href }
  })
}

/** As the URI that security.txt needs. */
function securityContact(text: string | undefined): string | undefined {
  if (text === undefined) return undefined
  const url = URL.parse(/^[^\s@:]+@[^\s@]+$/.test(text) ? `mailto:${text}` : text)
  if (!url || !/^(https|mailto|tel):$/.test(url.protocol))
    throw badSetting('SECURITY_CONTACT', 'must be an email address, or an https, mailto or tel address')
  return url.href
}

function mailServer({ SMTP_URL: url, MAIL_FROM: from, PUBLIC_URL: site }: typeof Environment.static) {
  if (!url !== !from) throw badSetting('SMTP_URL', 'and MAIL_FROM must be set together')
  if (!url || !from) return undefined
  if (!/^smtps?:$/.test(URL.parse(url)?.protocol ?? ''))
    throw badSetting(
      'SMTP_URL',
      'must be an smtp or smtps address such as smtps://user:password@mail.example.com, with any password percent-encoded',
    )
  if (!/^([^<>\r\n]*<[^\s@<>]+@[^\s@<>]+>|[^\s@<>]+@[^\s@<>]+)$/.test(from))
    throw badSetting('MAIL_FROM', 'must be an address such as links@example.com or Links <links@example.com>')
  if (!site) throw badSetting('SMTP_URL', 'needs PUBLIC_URL, which the links in each email start with')
  return { url, from }
}

export function readSettings(source: Env) {
  const given = Object.fromEntries(
    Object.entries(Environment.properties).map(([name, { type }]) => [
      name,
      type === 'boolean' ? settingIn(source, name)?.toLowerCase() : settingIn(source, name),
    ]),
  )
  coerce(Environment, given)
  const env = asSetting(
    (name) => name,
    () => check(Environment, given),
  )

  if (env.JWT_SECRET && Buffer.byteLength(env.JWT_SECRET) < 64) {
    throw badSetting('JWT_SECRET', "must have 64 bytes or more; 'openssl rand -hex 32' makes one")
  }
  if (!env.ADMIN_EMAIL !== !env.ADMIN_PASSWORD)
    throw badSetting('ADMIN_EMAIL', 'and ADMIN_PASSWORD must be set together')
  if (!PAGE_LANGUAGES.includes(env.DEFAULT_LANGUAGE))
    throw badSetting('DEFAULT_LANGUAGE', `must be one of ${PAGE_LANGUAGES.join(', ')}`)
  if (env.ADMIN_PORT && env.ADMIN_PORT === env.PORT) throw badSetting('ADMIN_PORT', 'must differ from PORT')

  return {
    port: env.PORT,
    host: env.HOST,
    publicUrl: env.PUBLIC_URL ? webUrl('PUBLIC_URL', env.PUBLIC_URL) : undefined,
    secure: /^https:/i.test(env.PUBLIC_URL ?? ''),
    mongodbUrl: env.MONGODB_URL,
    mongodPath: env.MONGOD_PATH,
    dataDir: resolve(env.DATA_DIR),
    jwt: {
      secret: env.JWT_SECRET,
      issuer: env.JWT_ISSUER,
      audience: env.JWT_AUDIENCE,
      ttlSeconds: secondsIn(env.JWT_TTL),
      providers: providers(env.JWT_PROVIDERS),
    },
    passwordLogin: env.PASSWORD_LOGIN,
    requireSecondFactor: env.REQUIRE_SECOND_FACTOR,
    keyMaxDays: env.KEY_MAX_DAYS,
    providerLapseDays: env.PROVIDER_LAPSE_DAYS,
    allowSignup: env.ALLOW_SIGNUP,
    allowAnonymous: env.ALLOW_ANONYMOUS,
    admin: env.ADMIN_EMAIL ? { email: env.ADMIN_EMAIL, password: env.ADMIN_PASSWORD } : undefined,
    allowedSchemes: schemes(env.ALLOWED_SCHEMES),
    allowedHosts: hostNames(env.ALLOWED_HOSTS),
    personalWorkspaces: env.PERSONAL_WORKSPACES,
    workspaceCreation: env.WORKSPACE_CREATION,
    workspaceDomains: env.WORKSPACE_DOMAINS,
    dnsServers: dnsServers(env.DNS_SERVERS),
    trustProxy: ranges('TRUST_PROXY', env.TRUST_PROXY.replace(/^false$/i, ''), "'false', or "),
    clientAddressHeader: env.CLIENT_ADDRESS_HEADER?.toLowerCase(),
    rateLimit: env.RATE_LIMIT,
    corsOrigins: list(env.CORS_ORIGINS).map((origin) =>
      origin === '*' ? origin : webUrl('CORS_ORIGINS', origin).origin,
    ),
    workers: env.WORKERS === 'auto' ? availableParallelism() : Number(env.WORKERS),
    adminPort: env.ADMIN_PORT,
    logLevel: env.LOG_LEVEL,
    development: env.NODE_ENV === 'development',
    geoDatabase: env.GEO_DATABASE,
    isIgnored: ranges('IGNORE_ADDRESSES', env.IGNORE_ADDRESSES),
    keepReferrerQuery: env.KEEP_REFERRER_QUERY,
    outboundAllow: ranges('OUTBOUND_ALLOW', env.OUTBOUND_ALLOW),
    proxies: readProxies(source),
    fetchTitles: env.FETCH_TITLES,
    brandDir: env.BRAND_DIR && resolve(env.BRAND_DIR),
    defaultLanguage: env.DEFAULT_LANGUAGE,
    codes: { length: env.CODE_LENGTH, alphabet: env.CODE_ALPHABET },
    checkDestinationsMs: env.CHECK_DESTINATIONS ? 1000 * secondsIn(env.CHECK_DESTINATIONS) : undefined,
    visitRetentionDays: env.VISIT_RETENTION_DAYS,
    trashDays: env.TRASH_DAYS,
    auditRetentionDays: env.AUDIT_RETENTION_DAYS,
    spoolMaxBytes: env.SPOOL_MAX_MB * 2 ** 20,
    connectionLimits: { connections: env.MAX_CONNECTIONS, memory: env.CONNECTION_MEMORY_MB * 2 ** 20 },
    directoryMaxAgeMs: 1000 * secondsIn(env.DIRECTORY_MAX_AGE),
    cacheSize: env.CACHE_SIZE,
    legalLinks: legalLinks(env.LEGAL_LINKS),
    securityContact: securityContact(env.SECURITY_CONTACT),
    mail: mailServer(env),
    backups: env.BACKUP_DIR
      ? { dir: resolve(env.BACKUP_DIR), everyMs: 1000 * secondsIn(env.BACKUP_EVERY), keep: env.BACKUP_KEEP }
      : undefined,
  }
}

export default defineService('settings', [], (_app, options: { env?: Env }) =>
  readSettings(options.env ?? process.env),
)
