// Every route of every API, and every GraphQL field, with every kind of credential.
import { createSigner } from 'fast-jwt'
import { buildSchema } from 'graphql'
import t from 'tap'
import { schema } from '../../../dist/routes/graphql/schema.js'
import { ACTIONS } from '../../../dist/routes/yourls/actions.js'
import { PASSWORD, SECRET, startWithAdmin } from '../../support/service.js'

const url = 'https://example.com/new'
const account = { email: 'new@example.com', userName: 'new', password: PASSWORD }

/** What each needs, and a request that it would take. `session` is any sign-in, and `any` any credential. */
const TABLE = {
  'POST /logout': ['session'],
  'POST /v1/url': ['write', { url }],
  'GET /v1/:code/count': ['read'],
  'POST /v1/links': ['write', { url }],
  'POST /v1/batch': ['write', { links: [{ url }] }],
  'GET /v1/links': ['read'],
  'GET /v1/links?all=true': ['read admin'],
  'GET /v1/links/:code': ['read'],
  'PATCH /v1/links/:code': ['write', { url }],
  'DELETE /v1/links/:code': ['write'],
  'PATCH /v1/batch': ['write', { filter: { tag: 'label' }, set: { url } }],
  'POST /v1/batch/delete': ['write', { filter: { everything: true } }],
  'PUT /v1/external/:externalId/link': ['write', { url }],
  'GET /v1/links/:code/history': ['read'],
  'POST /v1/links/:code/revert': ['write', { id: 'ENTRY' }],
  'GET /v1/code-check?code=a': ['write'],
  'POST /v1/rule-check': ['read', { url, rules: [], visitor: {} }],
  'GET /v1/audit': ['read'],
  'GET /v1/audit?all=true': ['read admin'],
  'GET /v1/trash': ['read'],
  'GET /v1/trash?all=true': ['read admin'],
  'POST /v1/trash/:id/restore': ['write'],
  'DELETE /v1/trash/:id': ['write'],
  'GET /v1/links/:code/qr': ['read'],
  'GET /v1/links/:code/stats': ['read'],
  'GET /v1/links/:code/visits': ['read'],
  'POST /v1/links/:code/visits': ['write', { offset: 0, visits: [] }],
  'DELETE /v1/links/:code/visits': ['write'],
  'GET /v1/tags': ['read'],
  'GET /v1/tags?all=true': ['read admin'],
  'PATCH /v1/tags/:name': ['write', { name: 'changed' }],
  'PATCH /v1/tags/:name?all=true': ['write admin', { name: 'changed' }],
  'DELETE /v1/tags/:name': ['write'],
  'GET /v1/domains': ['read'],
  'POST /v1/domains': ['write admin', { host: 'new.example' }],
  'PATCH /v1/domains/:host': ['write admin', { rootUrl: url }],
  'DELETE /v1/domains/:host': ['write admin'],
  'GET /v1/stats': ['read'],
  'GET /v1/stats?all=true': ['read admin'],
  'GET /v1/visits': ['read'],
  'GET /v1/misses': ['admin'],
  'GET /v1/country-data': ['any'],
  'GET /v1/me': ['read'],
  'PATCH /v1/me': ['write', { userName: 'changed' }],
  'DELETE /v1/me': ['write session'],
  'GET /v1/keys': ['read'],
  'POST /v1/keys': ['write', { name: 'new', scopes: ['write'] }],
  'DELETE /v1/keys/:id': ['write'],
  'GET /v1/users': ['admin'],
  'POST /v1/users': ['write admin', account],
  'PATCH /v1/users/:id': ['write admin', { disabled: true }],
  'DELETE /v1/users/:id': ['write admin'],
  'POST /v1/import': ['write', [url]],
  'GET /v1/export': ['read'],
  'GET /v1/export?all=true': ['read admin'],
  'GET /-/metrics': ['admin'],

  'GET /rest/v3/mercure-info': ['any'],
  'POST /rest/v3/short-urls': ['write', { longUrl: url }],
  'GET /rest/v3/short-urls': ['read'],
  'GET /rest/v3/short-urls/shorten?longUrl=a.example&apiKey=': ['write'],
  'GET /rest/v3/short-urls/:code': ['read'],
  'PATCH /rest/v3/short-urls/:code': ['write', { longUrl: url }],
  'DELETE /rest/v3/short-urls/:code': ['write'],
  'GET /rest/v3/short-urls/:code/redirect-rules': ['read'],
  'POST /rest/v3/short-urls/:code/redirect-rules': ['write', { redirectRules: [] }],
  'GET /rest/v3/short-urls/:code/visits': ['read'],
  'DELETE /rest/v3/short-urls/:code/visits': ['write'],
  'GET /rest/v3/tags': ['read'],
  'GET /rest/v3/tags/stats': ['read'],
  'PUT /rest/v3/tags': ['read write', { oldName: 'label', newName: 'changed' }],
  'DELETE /rest/v3/tags?tags[]=label': ['write'],
  'GET /rest/v3/tags/:name/visits': ['read'],
  'GET /rest/v3/domains': ['read'],
  'PATCH /rest/v3/domains/redirects': ['write admin', { domain: 'go.example', baseUrlRedirect: url }],
  'GET /rest/v3/domains/:host/visits': ['read'],
  'GET /rest/v3/visits': ['read'],
  'GET /rest/v3/visits/non-orphan': ['read'],
  'GET /rest/v3/visits/orphan': ['any'],
  'DELETE /rest/v3/visits/orphan': ['write admin'],

  'YOURLS shorturl': ['write'],
  'YOURLS expand': ['read'],
  'YOURLS url-stats': ['read'],
  'YOURLS stats': ['read'],
  'YOURLS db-stats': ['read'],
  'YOURLS version': ['any'],

  'GraphQL me': ['read', '{ me { id } }'],
  'GraphQL link': ['read', '{ link(code: "CODE") { url } }'],
  'GraphQL links': ['read', '{ links { nextCursor } }'],
  'GraphQL tags': ['read', '{ tags { nextCursor } }'],
  'GraphQL domains': ['read', '{ domains { nextCursor } }'],
  'GraphQL stats': ['read', '{ stats { total } }'],
  'GraphQL visits': ['read', '{ visits { nextCursor } }'],
  'GraphQL history': ['read', '{ history(code: "CODE") { items { action changes } } }'],
  'GraphQL codeCheck': ['write', '{ codeCheck(code: "a") { free } }'],
  'GraphQL ruleCheck': ['read', '{ ruleCheck(url: "a.example", rules: [], visitor: {}) { rule } }'],
  'GraphQL audit': ['read', '{ audit { items { name } } }'],
  'GraphQL trash': ['read', '{ trash { items { link { code } } } }'],
  'GraphQL putLink': ['write', 'mutation { putLink(externalId: "a", input: { url: "a.example" }) { etag } }'],
  'GraphQL revertLink': ['write', 'mutation { revertLink(code: "CODE", id: "ENTRY") { url } }'],
  'GraphQL restoreLink': ['write', 'mutation { restoreLink(id: "TRASHED") { url } }'],
  'GraphQL eraseLink': ['write', 'mutation { eraseLink(id: "TRASHED") }'],
  'GraphQL changeLinks': [
    'write',
    'mutation { changeLinks(filter: { tag: "label" }, addTags: ["a"]) { changed } }',
  ],
  'GraphQL deleteLinks': ['write', 'mutation { deleteLinks(links: [{ code: "CODE" }]) { changed } }'],
  'GraphQL createLink': ['write', 'mutation { createLink(input: { url: "a.example" }) { url } }'],
  'GraphQL updateLink': ['write', 'mutation { updateLink(code: "CODE", input: { title: "a" }) { url } }'],
  'GraphQL deleteLink': ['write', 'mutation { deleteLink(code: "CODE") }'],
}

/** For everyone. The two that carry operations have those in the table. */
const OPEN =
  /^(\w+ (\/\*|\/graphql|\/yourls-api\.php)|POST \/(create|login)|GET (\/|\/robots\.txt|\/favicon\.ico|\/v1\/setup|\/rest\/(v3\/)?health|\/-|\/-\/(|[\w-]+\.(html|js|css|svg)|health|ready|openapi\.json|docs.*|graphiql.*)))$/

const secret = 'o'.repeat(64)
const JWT_PROVIDERS = JSON.stringify([{ name: 'company', issuer: 'company', audience: 'links', secret }])
const { app, anyone, admin, signUp, link, routes, db } = await startWithAdmin(t, {
  ALLOW_ANONYMOUS: 'false',
  JWT_PROVIDERS,
})

const token = (key, claims) =>
  createSigner({ key, algorithm: 'HS512', expiresIn: 600_000 })({ ...claims, jti: String(Math.random()) })
const ownToken = (userId) => token(SECRET, { iss: 'waypost', aud: 'waypost', userId })
const bearer = (text) => ({ authorization: `Bearer ${text}` })

const user = await signUp('user')
const boss = await signUp('boss')
const target = await signUp('target')
await admin.patch(`/v1/users/${boss.user.id}`, { role: 'admin' })
await admin.post('/v1/domains', { host: 'go.example' })
const outsideToken = () => token(secret, { iss: 'company', aud: 'links', sub: 'ann' })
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

const things = new Map()
for (const owner of [user, boss, outsider]) {
  const { code } = await link({ tags: ['label'] }, owner)
  await owner.patch(`/v1/links/${code}`, { title: 'Changed' })
  const entry = (await owner.get(`/v1/links/${code}/history`)).body.items[0].id
  const trashed = (await owner.delete(`/v1/links/${(await link({}, owner)).code}`)).location.slice(-24)
  things.set(owner, { code, entry, trashed, key: (await owner.post('/v1/keys', { name: 'spare' })).body.id })
}

const WRITTEN = ['links', 'users', 'keys', 'domains']
const read = () => Promise.all(WRITTEN.map((name) => db.collection(name).find().sort({ _id: 1 }).toArray()))
const comparable = (state) =>
  JSON.stringify(state, (name, value) => (name === 'lastStamp' ? undefined : value))
await app.links.bulk.relay()
const start = await read()

async function reset() {
  await app.links.bulk.relay()
  for (const [index, name] of WRITTEN.entries()) {
    await db.collection(name).deleteMany()
    await db.collection(name).insertMany(start[index])
  }
  await app.changes.announce('domains', [], async () => {})
}

/** The status, or `undefined` where this interface has no place for the credential. */
async function attempt(name, sample, { owner, key, login, headers }) {
  const [kind, what] = name.split(' ')
  const { code, key: keyId, entry, trashed } = things.get(owner)
  sample &&= JSON.parse(
    JSON.stringify(sample).replace('CODE', code).replace('ENTRY', entry).replace('TRASHED', trashed),
  )
  if (kind === 'YOURLS') {
    if (key === undefined && !login) return undefined
    const query = `action=${what}&shorturl=${code}&url=a.example&${login ?? `signature=${key}`}`
    return (await anyone.get(`/yourls-api.php?${query}`)).status
  }
  if (what.endsWith('apiKey=')) return key === undefined ? undefined : (await anyone.get(what + key)).status
  if (!headers) return undefined
  if (kind === 'GraphQL') {
    const { status, body } = await anyone.post('/graphql', { query: sample }, headers())
    return body.errors?.[0].extensions.statusCode ?? status
  }
  const values = {
    code,
    name: 'label',
    host: 'go.example',
    externalId: 'order-1',
    id: what.includes('keys') ? keyId : what.includes('trash') ? trashed : target.user.id,
  }
  return (
    await anyone.send(
      kind,
      what.replace(/:(\w+)/g, (_, part) => values[part]),
      sample,
      headers(),
    )
  ).status
}

function refusalFor(name, has) {
  if (has) return name === 'POST /logout' ? 400 : 403
  // Anyone may count an anonymous link, so another's is a missing one.
  return name.startsWith('YOURLS') ? 403 : name.endsWith('/count') ? [401, 404] : 401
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
  t.strictSame(new Set(Object.keys(TABLE).map((name) => name.split('?')[0])), new Set(all))
})

for (const [who, credential] of Object.entries(CREDENTIALS)) {
  t.test(`${who} does what it says and no more`, async (t) => {
    const wrong = []
    for (const [name, [needs, sample]] of Object.entries(TABLE)) {
      const status = await attempt(name, sample, credential)
      if (status === undefined) continue
      const may =
        credential.has && needs.split(' ').every((need) => need === 'any' || credential.has.includes(need))
      const fits = may
        ? status < 300 || (name.includes('mercure') && status === 501)
        : [refusalFor(name, credential.has)].flat().includes(status)
      if (!fits) wrong.push(`${name}: ${status}`)
      if (comparable(await read()) === comparable(start)) continue
      if (!may || !needs.includes('write')) wrong.push(`${name} changed something`)
      await reset()
    }
    t.strictSame(wrong, [])
  })
}
