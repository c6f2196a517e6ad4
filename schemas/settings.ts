import { type Static, type TObject, Type } from '@sinclair/typebox'
import { Id, OneOf, Strict } from './primitives.js'
import { WorkspaceRole } from './workspaces.js'

const Text = Type.Optional(Type.String())
const Period = Type.String({ pattern: '^[1-9]\\d{0,6} ?[smhd]$', 'x-expected': 'a time such as 12h or 7d' })
const Port = Type.Integer({ minimum: 0, maximum: 65535 })

/** The environment variables that Waypost reads. */
export const Environment = Type.Object({
  PORT: Type.Integer({ ...Port, default: 3000 }),
  HOST: Type.String({
    default: '127.0.0.1',
    pattern: '^[\\w.:%-]+$',
    'x-expected': 'an address or a host name',
  }),
  PUBLIC_URL: Text,
  MONGODB_URL: Type.Optional(
    Type.String({ pattern: '^mongodb(\\+srv)?://', 'x-expected': 'a mongodb:// or mongodb+srv:// URL' }),
  ),
  MONGOD_PATH: Text,
  DATA_DIR: Type.String({ default: './data' }),
  JWT_SECRET: Text,
  JWT_ISSUER: Type.String({ default: 'waypost' }),
  JWT_AUDIENCE: Type.String({ default: 'waypost' }),
  JWT_TTL: Type.String({
    default: '24h',
    pattern: '^[1-9]\\d{0,6} ?[smhd]?$',
    'x-expected': 'a time such as 90s, 15m, 24h or 7d',
  }),
  JWT_PROVIDERS: Type.String({ default: '[]' }),
  PASSWORD_LOGIN: Type.Boolean({ default: true }),
  REQUIRE_SECOND_FACTOR: Type.Optional(OneOf(['admins', 'everyone'])),
  KEY_MAX_DAYS: Type.Optional(Type.Integer({ minimum: 1, maximum: 20000 })),
  PROVIDER_LAPSE_DAYS: Type.Integer({ minimum: 1, maximum: 20000, default: 30 }),
  ALLOW_SIGNUP: Type.Optional(Type.Boolean()),
  ALLOW_ANONYMOUS: Type.Optional(Type.Boolean()),
  ADMIN_EMAIL: Text,
  ADMIN_PASSWORD: Text,
  ALLOWED_SCHEMES: Type.String({ default: 'http,https' }),
  ALLOWED_HOSTS: Text,
  PERSONAL_WORKSPACES: Type.Boolean({ default: true }),
  WORKSPACE_CREATION: OneOf(['anyone', 'admins'], { default: 'anyone' }),
  WORKSPACE_DOMAINS: Type.Boolean({ default: false }),
  DNS_SERVERS: Text,
  TRUST_PROXY: Type.String({ default: 'false' }),
  CLIENT_ADDRESS_HEADER: Type.Optional(
    Type.String({ pattern: '^[\\w-]+$', 'x-expected': "one header's name, such as CF-Connecting-IP" }),
  ),
  RATE_LIMIT: Type.Integer({ minimum: 0, default: 600 }),
  CORS_ORIGINS: Text,
  WORKERS: Type.String({
    default: '1',
    pattern: '^(auto|[1-9]\\d{0,2})$',
    'x-expected': "a number from 1 to 999, or 'auto'",
  }),
  ADMIN_PORT: Type.Optional(Port),
  LOG_LEVEL: OneOf(['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'], { default: 'info' }),
  NODE_ENV: Text,
  GEO_DATABASE: Text,
  IGNORE_ADDRESSES: Text,
  BRAND_DIR: Text,
  DEFAULT_LANGUAGE: Type.String({ default: 'en' }),
  CODE_LENGTH: Type.Integer({ minimum: 3, maximum: 64, default: 6 }),
  CODE_ALPHABET: OneOf(['base62', 'readable'], { default: 'base62' }),
  OUTBOUND_ALLOW: Text,
  HTTPS_PROXY: Text,
  HTTP_PROXY: Text,
  NO_PROXY: Text,
  FETCH_TITLES: Type.Boolean({ default: false }),
  CHECK_DESTINATIONS: Type.Optional(Period),
  KEEP_REFERRER_QUERY: Type.Boolean({ default: false }),
  VISIT_RETENTION_DAYS: Type.Integer({ minimum: 0, maximum: 20000, default: 365 }),
  TRASH_DAYS: Type.Integer({ minimum: 0, maximum: 20000, default: 30 }),
  AUDIT_RETENTION_DAYS: Type.Integer({ minimum: 0, maximum: 20000, default: 365 }),
  SPOOL_MAX_MB: Type.Integer({ minimum: 1, default: 1024 }),
  MAX_CONNECTIONS: Type.Integer({ minimum: 10, default: 10_000 }),
  CONNECTION_MEMORY_MB: Type.Integer({ minimum: 32, default: 128 }),
  DIRECTORY_MAX_AGE: Type.String({ ...Period, default: '7d' }),
  CACHE_SIZE: Type.Integer({ minimum: 1, maximum: 10_000_000, default: 50_000 }),
  LEGAL_LINKS: Type.String({ default: '{}' }),
  SECURITY_CONTACT: Text,
  SMTP_URL: Text,
  MAIL_FROM: Text,
  BACKUP_DIR: Text,
  BACKUP_EVERY: Type.String({ ...Period, default: '1d' }),
  BACKUP_KEEP: Type.Integer({ minimum: 1, maximum: 10_000, default: 14 }),
})

const Name = Type.String({ minLength: 1 })

const Names = Type.Optional(Type.Array(Name, { minItems: 1 }))

/** Plain keywords rather than `anyOf`, so that a wrong value gets one clear message. */
const WordOr = <const Word extends string, T extends TObject>(word: Word, object: T) =>
  Type.Unsafe<Word | Static<T>>({
    ...object,
    type: ['object', 'string'],
    pattern: `^${word}$`,
    'x-expected': `"${word}", or an object with ${Object.keys(object.properties).join(', ')}`,
  })

export const OutsideProviders = Type.Array(
  Strict({
    name: Name,
    issuer: Name,
    audience: Type.Optional(Name),
    realm: Type.Optional(Name),
    header: Type.Optional(Name),
    schemes: Type.Optional(Type.Array(Type.String())),
    algorithms: Type.Optional(Type.Array(Name, { minItems: 1 })),
    types: Type.Optional(Type.Array(Name, { minItems: 1 })),
    secret: Type.Optional(Name),
    publicKey: Type.Optional(Name),
    jwksUrl: Type.Optional(Name),
    clientId: Type.Optional(Name),
    clientSecret: Type.Optional(Name),
    clientAuth: Type.Optional(OneOf(['basic', 'post'])),
    label: Type.Optional(Name),
    scope: Type.Optional(Name),
    allow: Type.Optional(
      WordOr('anyone', Strict({ emailDomains: Names, groups: Names }, { minProperties: 1 })),
    ),
    groupsClaim: Type.Optional(Name),
    groups: Type.Optional(
      Type.Record(Type.String(), WordOr('admin', Strict({ workspace: Id, role: WorkspaceRole }))),
    ),
  }),
)
export type OutsideProviders = Static<typeof OutsideProviders>
export type OutsideProvider = OutsideProviders[number] & { audience: string }
