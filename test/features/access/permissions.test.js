// Every route of every API, and every GraphQL field, with every kind of credential.
import { createSigner } from 'fast-jwt'
import { buildSchema } from 'graphql'
import { ObjectId } from 'mongodb'
import t from 'tap'
import { schema } from '../../../dist/routes/graphql/schema.js'
import { ACTIONS } from '../../../dist/routes/yourls/actions.js'
import { attempt, furnish } from '../../support/operation-attempts.js'
import { PASSWORD, SECRET, startWithAdmin } from '../../support/service.js'
import { NARROW, TABLE, wasAllowed } from '../../support/operations.js'
import { watchChanges } from '../../support/stored-changes.js'

/** For everyone. Those that carry operations have them in the table, or for MCP in its own test. */
const OPEN =
  /^(\w+ (\/\*|\/-\/report|\/-\/mcp|\/graphql|\/yourls-api\.php)|POST \/(create|login|-\/reports\/:token|v1\/(reset|reset\/check|reset\/request|passkeys\/(options|sign-in)|enter|invitations\/preview))|GET (\/|\/-\/(sso|reports)\/.*|\/\.well-known\/.*|\/-\/logo|\/robots\.txt|\/favicon\.ico|\/v1\/setup|\/rest\/(v3\/)?health|\/-|\/-\/(|((parts|languages)\/)?[\w.-]+\.(html|js|json|css|svg|txt)|health|ready|tls-check|openapi\.json|docs.*|graphiql.*)))$/

const secret = 'o'.repeat(64)
const JWT_PROVIDERS = JSON.stringify([{ name: 'company', issuer: 'company', audience: 'links', secret }])
const service = await startWithAdmin(t, {
  ALLOW_ANONYMOUS: 'false',
  JWT_PROVIDERS,
})

const { anyone, admin, signUp, routes } = service
const token = (key, claims) =>
  createSigner({ key, algorithm: 'HS512', expiresIn: 600_000 })({ ...claims, jti: String(Math.random()) })
const ownToken = (userId) => token(SECRET, { iss: 'waypost', aud: 'waypost', userId })
const bearer = (text) => ({ authorization: `Bearer ${text}` })

const user = await signUp('user')
const boss = await signUp('boss')
const target = await signUp('target')
await admin.patch(`/v1/users/${boss.user.id}`, { role: 'admin' })
await admin.post('/v1/domains', { host: 'go.example' })
await admin.post('/v1/blocklist', { host: 'bad.example' })
const outsideToken = (sub = 'ann') => token(secret, { iss: 'company', aud: 'links', sub })
const outsider = anyone.with(bearer(outsideToken()))
outsider.user = (await outsider.get('/v1/me')).body

async function keyOf(owner, scopes, header = (key) => ({ 'x-api-key': key })) {
  const { key } = (await owner.post('/v1/keys', { name: 'test', scopes })).body
  return { owner, has: scopes, key, headers: () => header(key) }
}
const subsets = (items) =>
  items.reduce((sets, item) => sets.flatMap((set) => [set, [...set, item]]), [[]]).slice(1)
const SIGNED_IN = ['read', 'write', 'session']
const CREDENTIALS = {
  nothing: { owner: user, key: '', headers: () => ({}) },
  'a wrong key': { owner: user, key: 'wp_wrong', headers: () => ({ 'x-api-key': 'wp_wrong' }) },
  "a user's token": { owner: user, has: SIGNED_IN, headers: () => bearer(ownToken(user.user.id)) },
  "a user's cookie": {
    owner: user,
    has: SIGNED_IN,
    headers: () => ({ cookie: `waypost_session=${ownToken(user.user.id)}` }),
  },
  'an outside token': { owner: outsider, has: SIGNED_IN, headers: () => bearer(outsideToken()) },
  "an admin's token": {
    owner: boss,
    has: [...SIGNED_IN, 'admin'],
    headers: () => bearer(ownToken(boss.user.id)),
  },
  "a user's password": {
    owner: user,
    has: ['read', 'write'],
    login: `username=user@example.com&password=${PASSWORD}`,
  },
  "a user's key as a bearer": await keyOf(user, ['read', 'write'], bearer),
}
for (const scopes of subsets(['read', 'write', 'admin']))
  CREDENTIALS[`an admin's key with ${scopes}`] = await keyOf(boss, scopes)

CREDENTIALS["an admin's key that only creates"] = await keyOf(boss, ['create', 'admin'])
CREDENTIALS['a key that only creates'] = await keyOf(user, ['create'])
CREDENTIALS['a key that only reports conversions'] = await keyOf(user, ['conversions'])

const leaver = anyone.with(bearer(outsideToken('leaver')))
CREDENTIALS['a lapsed key'] = { ...(await keyOf(leaver, ['read', 'write'])), owner: outsider, has: undefined }
const { id: leaverId } = (await anyone.get('/v1/me', CREDENTIALS['a lapsed key'].headers())).body
await service.db
  .collection('users')
  .updateOne({ _id: new ObjectId(leaverId) }, { $set: { vouchedAt: new Date(0) } })
await service.app.lapses.lapseOverdue()

const team = await furnish(service, await signUp('founder'), target, true)
const SERVICE_KEYS = {}
for (const role of ['viewer', 'editor', 'owner']) {
  const { key } = (await admin.post(`/v1/keys?workspace=${team.TEAM}`, { name: role, service: true, role }))
    .body
  SERVICE_KEYS[role] = { key, headers: () => ({ 'x-api-key': key }) }
}

const things = new Map()
for (const owner of [user, boss, outsider]) things.set(owner, await furnish(service, owner, target))
const hasChanged = await watchChanges(service)

function refusalFor(name, has) {
  if (has) return name === 'POST /logout' ? 400 : 403
  // Anyone may count an anonymous link, so another's is a missing one.
  return name.startsWith('YOURLS')
    ? 403
    : name.endsWith('/accept')
      ? [400, 401]
      : name.endsWith('/count')
        ? [401, 404]
        : 401
}

t.test('the table names every route, action and field', async (t) => {
  const graph = buildSchema(schema)
  const all = [
    ...routes.flatMap(({ method, url: path }) =>
      [method]
        .flat()
        .map((one) => `${one} ${path.replace('v:version', 'v3').replace(/:part0(\/:part\d)*/, ':code')}`),
    ),
    ...[...ACTIONS.keys()].map((action) => `YOURLS ${action}`),
    ...[graph.getQueryType(), graph.getMutationType()].flatMap((type) =>
      Object.keys(type.getFields()).map((name) => `GraphQL ${name}`),
    ),
  ].filter((name) => !name.startsWith('HEAD') && !OPEN.test(name))
  t.strictSame(
    routes.filter(
      ({ method, url, config }) =>
        config?.auth === false &&
        !OPEN.test(`${[method].flat()[0].replace('HEAD', 'GET')} ${url.replace('v:version', 'v3')}`) &&
        !url.endsWith('/shorten'),
    ),
    [],
  )
  t.strictSame(new Set(Object.keys(TABLE).map((name) => name.split('?')[0])), new Set(all))
})

for (const [who, credential] of Object.entries(CREDENTIALS)) {
  t.test(`${who} does what it says and no more`, async (t) => {
    const wrong = []
    for (const [name, [needs]] of Object.entries(TABLE)) {
      const { status, text } = (await attempt(anyone, name, things.get(credential.owner), credential)) ?? {}
      if (status === undefined) continue
      const may =
        credential.has &&
        (needs
          .split(' ')
          .every(
            (need) =>
              ['any', 'owner', 'account', ...credential.has].includes(need) ||
              (need === 'lasting' && /session|admin/.test(credential.has)),
          ) ||
          credential.has.some((scope) => NARROW[scope]?.includes(name)))
      if (credential.has?.every((scope) => scope in NARROW) && text.includes('hidden'))
        wrong.push(`${name} shows ${text}`)
      const fits = may ? wasAllowed(name, status) : [refusalFor(name, credential.has)].flat().includes(status)
      if (!fits) wrong.push(`${name}: ${status}`)
      if ((await hasChanged()) && !(may && needs.includes('write'))) wrong.push(`${name} changed something`)
    }
    t.strictSame(wrong, [])
  })
}

/** These would outlast the key, or shut its owners out. */
const FOR_PEOPLE =
  /^(PUT|DELETE) \/v1\/workspaces\/|^POST \/v1\/invitations$|^GraphQL (setMember|removeMember|invite|deleteWorkspace)$/
/** These store nothing, and are in no workspace. */
const TRIES_RULES = /rule-check|ruleCheck/
const WITHIN_ROLE = {
  viewer: ['any', 'read'],
  editor: ['any', 'read', 'write'],
  owner: ['any', 'read', 'write', 'owner'],
}

for (const [role, credential] of Object.entries(SERVICE_KEYS)) {
  t.test(
    `a service key with the role ${role} does what that allows, and nothing that takes a person`,
    async (t) => {
      const wrong = []
      for (const [name, [needs]] of Object.entries(TABLE)) {
        const { status } = await attempt(anyone, name, team, credential)
        const isWithinRole = needs.split(' ').every((need) => WITHIN_ROLE[role].includes(need))
        const may = TRIES_RULES.test(name) || (isWithinRole && !FOR_PEOPLE.test(name))
        const fits = may ? wasAllowed(name, status) : status === refusalFor(name, true)
        if (!fits) wrong.push(`${name}: ${status}`)
        if ((await hasChanged()) && !(may && needs.includes('write'))) wrong.push(`${name} changed something`)
      }
      t.strictSame(wrong, [])
    },
  )
}
