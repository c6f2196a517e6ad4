// Every route of every API and every GraphQL field, and what it takes to call them all.
import { takesWorkspace } from '../../dist/schemas/in-workspace.js'
import { PASSWORD } from './service.js'
import { ObjectId } from 'mongodb'
import { deliveryOf } from '../../dist/plugins/features/webhooks/records.js'

const url = 'https://example.com/new'
const account = { email: 'new@example.com', userName: 'new', password: PASSWORD }

/**
 * What each needs, and a request that it would take. Beside scopes, `session` is any sign-in and `any` any credential.
 * In a workspace, `read` takes a viewer and `write` an editor, unless it says `owner`; `account` is in no workspace,
 * and `lasting` takes a sign-in or `admin`.
 */
export const TABLE = {
  'POST /logout': ['session'],
  'POST /v1/url': ['write', { url }],
  'GET /v1/:code/count': ['read'],
  'POST /v1/links': ['write', { url }],
  'POST /v1/batch': ['write', { links: [{ url }] }],
  'POST /v1/sync': ['read write', { name: 'file', links: [{ code: 'synced', url }] }],
  'GET /v1/links': ['read'],
  'GET /v1/links?all=true': ['read admin'],
  'GET /v1/links/:code': ['read'],
  'PATCH /v1/links/:code': ['write', { url }],
  'DELETE /v1/links/:code': ['write'],
  'PATCH /v1/batch': ['write', { filter: { tag: 'label' }, set: { url } }],
  'POST /v1/batch/delete': ['write', { filter: { everything: true } }],
  'POST /v1/batch/undo': ['write', { changeId: 'CHANGE' }],
  'GET /v1/batch/changes': ['read'],
  'GET /v1/batch/changes/:id': ['read'],
  'POST /v1/batch/qr': ['read', { filter: { tag: 'label' } }],
  'POST /v1/batch/export': ['read', { filter: { tag: 'label' } }],
  'PUT /v1/external/:externalId/link': ['write', { url }],
  'GET /v1/links/:code/history': ['read'],
  'POST /v1/links/:code/revert': ['write', { id: 'ENTRY' }],
  'GET /v1/code-check?code=a': ['write'],
  'POST /v1/rule-check': ['read account', { url, rules: [], visitor: {} }],
  'GET /v1/audit': ['read'],
  'GET /v1/audit?format=csv': ['read'],
  'GET /v1/audit?all=true&format=csv': ['read admin'],
  'GET /v1/audit?all=true': ['read admin'],
  'GET /v1/trash': ['read'],
  'GET /v1/trash?all=true': ['read admin'],
  'POST /v1/trash/:id/restore': ['write'],
  'DELETE /v1/trash/:id': ['write'],
  'POST /v1/trash/restore': ['write', { ids: ['TRASHED'] }],
  'POST /v1/trash/erase': ['write', { ids: ['TRASHED'] }],
  'GET /v1/qr/preview?code=a': ['write'],
  'GET /v1/links/:code/qr': ['read'],
  'GET /v1/qr': ['read'],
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
  'POST /v1/domains/:host/verify': ['write admin'],
  'GET /v1/domains/:host/dns': ['read admin'],
  'GET /v1/utm-values': ['read'],
  'GET /v1/rival-codes': ['admin'],
  'DELETE /v1/domains/:host': ['write admin'],
  'GET /v1/stats': ['read'],
  'GET /v1/stats?all=true': ['read admin'],
  'GET /v1/visits': ['read'],
  'GET /v1/misses': ['admin'],
  'GET /v1/backups': ['admin'],
  'GET /v1/country-data': ['any'],
  'GET /v1/me': ['read account'],
  'PATCH /v1/me': ['write account', { userName: 'changed' }],
  'DELETE /v1/me': ['write session account'],
  'GET /v1/keys': ['read account'],
  'GET /v1/keys?all=true': ['read admin account'],
  'POST /v1/keys?workspace=TEAM': [
    'write account lasting',
    { name: 'new', scopes: ['write'], service: true },
  ],
  'POST /v1/keys': ['write account', { name: 'new', scopes: ['write'] }],
  'DELETE /v1/keys/:id': ['write account'],
  'GET /v1/users': ['admin'],
  'POST /v1/users': ['write admin', account],
  'PATCH /v1/users/:id': ['write admin', { disabled: true }],
  'DELETE /v1/users/:id': ['write admin'],
  'GET /v1/users/:id/data': ['read admin'],
  'POST /v1/users/:id/reset': ['write admin'],
  'GET /v1/me/sessions': ['write session account'],
  'DELETE /v1/me/sessions': ['write session account'],
  'DELETE /v1/me/sessions/:id': ['write session account'],
  'GET /v1/me/factors': ['write session account'],
  'POST /v1/me/totp': ['write session account'],
  'POST /v1/me/totp/confirm': ['write session account', { otp: '000000' }],
  'DELETE /v1/me/totp': ['write session account'],
  'POST /v1/me/recovery-codes': ['write session account'],
  'GET /v1/me/passkeys': ['write session account'],
  'POST /v1/me/passkeys/options': ['write session account'],
  'POST /v1/me/passkeys': ['write session account', { name: 'Phone', credential: {} }],
  'DELETE /v1/me/passkeys/:id': ['write session account'],
  'DELETE /v1/users/:id/factors': ['write admin'],
  'GET /v1/me/mail': ['read account'],
  'PATCH /v1/me/mail': ['write account', { weeklySummary: true }],
  'GET /v1/me/identity': ['read account'],
  'POST /v1/me/identity': ['write session account', { provider: 'absent' }],
  'GET /v1/workspaces': ['read'],
  'GET /v1/workspaces?all=true': ['read admin'],
  'POST /v1/workspaces': ['write account', { name: 'New' }],
  'PATCH /v1/workspaces/:id': ['write owner', { name: 'Changed' }],
  'DELETE /v1/workspaces/:id': ['write owner'],
  'GET /v1/workspaces/:id/members': ['read'],
  'PUT /v1/workspaces/:id/members/:userId': ['write owner', { role: 'editor' }],
  'DELETE /v1/workspaces/:id/members/:userId': ['write owner'],
  'GET /v1/invitations': ['read owner'],
  'POST /v1/invitations': ['write owner', { email: 'new@example.com', workspace: 'TEAM' }],
  'DELETE /v1/invitations/:id': ['write owner'],
  'POST /v1/invitations/accept': ['write account', { token: 'TOKEN' }],
  'GET /v1/blocklist': ['admin'],
  'GET /v1/abuse-reports': ['admin'],
  'PATCH /v1/abuse-reports': ['write admin', { ids: ['REPORTED'], state: 'dismissed' }],
  'POST /v1/links/:code/check': ['write'],
  'GET /v1/webhooks': ['read owner'],
  'POST /v1/webhooks': ['write owner', { url, events: ['link.broken'], disabled: true }],
  'PATCH /v1/webhooks/:id': ['write owner', { events: ['visits'] }],
  'DELETE /v1/webhooks/:id': ['write owner'],
  'POST /v1/webhooks/:id/rotate': ['write owner'],
  'POST /v1/webhooks/:id/test': ['write owner'],
  'GET /v1/webhooks/:id/deliveries': ['read owner'],
  'GET /v1/webhooks/:id/deliveries/:deliveryId': ['read owner'],
  'POST /v1/webhooks/:id/deliveries/:deliveryId/retry': ['write owner'],
  'POST /v1/conversions': ['write', { clickId: 'CLICK', name: 'sale' }],
  'GET /v1/conversions': ['read'],
  'DELETE /v1/conversions/:id': ['write'],
  'POST /v1/conversions/:id/refunds': ['write', { value: 1 }],
  'GET /v1/reports': ['read'],
  'POST /v1/reports': ['write', { name: 'New' }],
  'DELETE /v1/reports/:id': ['write'],
  'POST /v1/blocklist': ['write admin', { host: 'worse.example', dryRun: true }],
  'DELETE /v1/blocklist/:host': ['write admin'],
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

  'GraphQL me': ['read account', '{ me { id } }'],
  'GraphQL link': ['read', '{ link(code: "CODE") { url } }'],
  'GraphQL links': ['read', '{ links { items { title } } }'],
  'GraphQL tags': ['read', '{ tags { items { name links } } }'],
  'GraphQL domains': ['read', '{ domains { nextCursor } }'],
  'GraphQL stats': ['read', '{ stats { referrers { name } } }'],
  'GraphQL visits': ['read', '{ visits { items { referrer } } }'],
  'GraphQL history': ['read', '{ history(code: "CODE") { items { action changes } } }'],
  'GraphQL codeCheck': ['write', '{ codeCheck(code: "a") { free } }'],
  'GraphQL ruleCheck': ['read account', '{ ruleCheck(url: "a.example", rules: [], visitor: {}) { rule } }'],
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
  'GraphQL deleteLinks': ['write', 'mutation { deleteLinks(filter: { tag: "label" }) { changed } }'],
  'GraphQL changes': ['read', '{ changes { items { kind changed undo { running } } } }'],
  'GraphQL undoChange': ['write', 'mutation { undoChange(changeId: "CHANGE") { changed } }'],
  'GraphQL createLink': ['write', 'mutation { createLink(input: { url: "a.example" }) { url } }'],
  'GraphQL updateLink': ['write', 'mutation { updateLink(code: "CODE", input: { title: "a" }) { url } }'],
  'GraphQL workspaces': ['read', '{ workspaces { items { name } } }'],
  'GraphQL members': ['read', '{ members(id: "TEAM") { items { userName } } }'],
  'GraphQL invitations': ['read owner', '{ invitations { items { email } } }'],
  'GraphQL blocklist': ['admin', '{ blocklist { items { host } } }'],
  'GraphQL createWorkspace': ['write account', 'mutation { createWorkspace(name: "New") { id } }'],
  'GraphQL renameWorkspace': ['write owner', 'mutation { renameWorkspace(id: "TEAM", name: "New") { id } }'],
  'GraphQL deleteWorkspace': ['write owner', 'mutation { deleteWorkspace(id: "TEAM") }'],
  'GraphQL setMember': [
    'write owner',
    'mutation { setMember(id: "TEAM", userId: "TARGET", role: "editor") { role } }',
  ],
  'GraphQL removeMember': ['write owner', 'mutation { removeMember(id: "TEAM", userId: "TARGET") }'],
  'GraphQL invite': [
    'write owner',
    'mutation { invite(workspace: "TEAM", email: "new@example.com") { id } }',
  ],
  'GraphQL revokeInvitation': ['write owner', 'mutation { revokeInvitation(id: "INVITATION") }'],
  'GraphQL acceptInvitation': ['write account', 'mutation { acceptInvitation(token: "TOKEN") { id } }'],
  'GraphQL blockHost': [
    'write admin',
    'mutation { blockHost(host: "worse.example", dryRun: true) { links } }',
  ],
  'GraphQL unblockHost': ['write admin', 'mutation { unblockHost(host: "bad.example") }'],
  'GraphQL conversions': ['read', '{ conversions { items { name } } }'],
  'GraphQL refundConversion': ['write', 'mutation { refundConversion(id: "ORDER", value: 1) { name } }'],
  'GraphQL withdrawConversion': ['write', 'mutation { withdrawConversion(id: "ORDER") }'],
  'GraphQL reports': ['read', '{ reports { items { name } } }'],
  'GraphQL createReport': ['write', 'mutation { createReport(name: "New", code: "CODE") { url } }'],
  'GraphQL deleteReport': ['write', 'mutation { deleteReport(id: "REPORT") }'],
  'GraphQL createConversion': [
    'write',
    'mutation { createConversion(clickId: "CLICK", name: "sale") { id } }',
  ],
  'GraphQL checkLink': ['write', 'mutation { checkLink(code: "CODE") { url } }'],
  'GraphQL webhooks': ['read owner', '{ webhooks { items { url } } }'],
  'GraphQL deliveries': ['read owner', '{ deliveries(id: "HOOK") { items { type } } }'],
  'GraphQL createWebhook': [
    'write owner',
    'mutation { createWebhook(url: "a.example", events: ["link.broken"], disabled: true) { secret } }',
  ],
  'GraphQL updateWebhook': [
    'write owner',
    'mutation { updateWebhook(id: "HOOK", events: ["visits"]) { url } }',
  ],
  'GraphQL deleteWebhook': ['write owner', 'mutation { deleteWebhook(id: "HOOK") }'],
  'GraphQL rotateWebhookSecret': ['write owner', 'mutation { rotateWebhookSecret(id: "HOOK") { url } }'],
  'GraphQL testWebhook': ['write owner', 'mutation { testWebhook(id: "HOOK") { type } }'],
  'GraphQL retryDelivery': [
    'write owner',
    'mutation { retryDelivery(id: "HOOK", deliveryId: "DELIVERY") { type } }',
  ],
  'GraphQL qrCode': ['read', '{ qrCode(code: "CODE") }'],
  'GraphQL createDomain': ['write admin', 'mutation { createDomain(host: "new.example") { host } }'],
  'GraphQL updateDomain': [
    'write admin',
    'mutation { updateDomain(host: "go.example", fallbackToDefault: true) { host } }',
  ],
  'GraphQL verifyDomain': ['write admin', 'mutation { verifyDomain(host: "go.example") { host } }'],
  'GraphQL domainRecords': ['read admin', '{ domainRecords(host: "go.example") { records { name } } }'],
  'GraphQL utmValues': ['read', '{ utmValues { source } }'],
  'GraphQL rivalCodes': ['admin', '{ rivalCodes { isCut } }'],
  'GraphQL updateWorkspace': [
    'write owner',
    'mutation { updateWorkspace(id: "TEAM", utmTemplates: []) { id } }',
  ],
  'GraphQL deleteDomain': ['write admin', 'mutation { deleteDomain(host: "go.example") }'],
  'GraphQL renameTag': ['write', 'mutation { renameTag(name: "label", newName: "changed") { links } }'],
  'GraphQL deleteTag': ['write', 'mutation { deleteTag(name: "label") }'],
  'GraphQL keys': ['read account', '{ keys { items { name } } }'],
  'GraphQL createKey': ['write account', 'mutation { createKey(name: "new", scopes: ["write"]) { key } }'],
  'GraphQL deleteKey': ['write account', 'mutation { deleteKey(id: "KEY") }'],
  'GraphQL users': ['admin', '{ users { items { userName } } }'],
  'GraphQL createUser': [
    'write admin',
    `mutation { createUser(email: "new@example.com", userName: "new", password: "${PASSWORD}") { id } }`,
  ],
  'GraphQL updateUser': ['write admin', 'mutation { updateUser(id: "TARGET", disabled: true) { id } }'],
  'GraphQL deleteUser': ['write admin', 'mutation { deleteUser(id: "TARGET") }'],
  'GraphQL createResetLink': ['write admin', 'mutation { createResetLink(id: "TARGET") { url } }'],
  'GraphQL deleteLink': ['write', 'mutation { deleteLink(code: "CODE") }'],
}

/** What the narrow scopes allow, out of all that needs `write`. */
export const NARROW = {
  create: [
    'POST /v1/url',
    'POST /v1/links',
    'POST /v1/batch',
    'POST /rest/v3/short-urls',
    'GET /rest/v3/short-urls/shorten?longUrl=a.example&apiKey=',
    'YOURLS shorturl',
    'GraphQL createLink',
  ],
  conversions: ['POST /v1/conversions', 'GraphQL createConversion'],
}

/** What a caller with every right is told, where that is no success. */
const UNLESS_REFUSED = {
  'GET /rest/v3/mercure-info': 501,
  'POST /v1/me/identity': 404,
  'DELETE /v1/workspaces/:id': 412,
  'DELETE /v1/me': 412,
  'DELETE /v1/me/sessions/:id': 404,
  // These ask for proof again, which an account without a password cannot even give.
  'POST /v1/me/totp': [400, 412],
  'POST /v1/me/passkeys/options': [400, 412],
  'POST /v1/me/totp/confirm': 412,
  'DELETE /v1/me/totp': 400,
  'POST /v1/me/recovery-codes': 400,
  'POST /v1/me/passkeys': 400,
  'DELETE /v1/me/passkeys/:id': 400,
  'DELETE /v1/users/:id/factors': 412,
  'POST /v1/invitations/accept': 409,
  'GraphQL acceptInvitation': 409,
  ...Object.fromEntries(
    Object.keys(TABLE).flatMap((name) =>
      /\/check$|checkLink|\/test$|testWebhook|retry/.test(name) ? [[name, 412]] : [],
    ),
  ),
  'GraphQL deleteWorkspace': 412,
}

/** Whether the request got past every check of rights. */
export const wasAllowed = (name, status) => status < 300 || [UNLESS_REFUSED[name]].flat().includes(status)

/**
 * One of each thing, for the samples to name. Whatever is not for outsiders has the word "hidden" in it.
 * The links are in the team's workspace if `isShared`, and else in the owner's own.
 */
export async function furnish({ anyone, admin, db }, owner, target, isShared) {
  const made = async (path, body) => {
    const reply = await owner.post(path, body)
    if (reply.status >= 300) throw new Error(`${path}: ${reply.text}`)
    return reply.body
  }
  const { id: TEAM } = await made('/v1/workspaces', { name: 'hidden team' })
  await admin.put(`/v1/workspaces/${TEAM}/members/${target.user.id}`, { role: 'viewer' })
  await made(`/v1/links?workspace=${TEAM}`, { url })
  const there = isShared ? `?workspace=${TEAM}` : ''
  const link = () =>
    made(`/v1/links${there}`, {
      url: 'https://example.com/hidden',
      tags: ['label', 'hidden'],
      trackConversions: true,
    })
  const { code: CODE } = await link()
  const change = { links: [{ code: CODE }], set: { notes: 'hidden' } }
  const { changeId: CHANGE } = (await owner.patch('/v1/batch', change)).body
  await owner.patch(`/v1/links/${CODE}`, { title: 'hidden' })
  const { location } = await anyone.get(`/${CODE}`, { referer: 'https://hidden.example/' })
  const invitation = await made('/v1/invitations', { email: 'hidden@example.com', workspace: TEAM })
  await owner.get('/v1/stats')
  // It is switched off, so that nothing is ever sent.
  const { id: HOOK } = await made(`/v1/webhooks${there}`, {
    url: 'https://example.com/hidden',
    events: ['link.broken'],
    disabled: true,
  })
  const delivery = deliveryOf(new ObjectId(HOOK), {
    id: '',
    type: 'hidden',
    timestamp: new Date().toISOString(),
    data: {},
  })
  await db.collection('deliveries').insertOne(delivery)
  const { _id: reported } = await db.collection('links').findOne({ code: CODE })
  const at = new Date()
  const reports = [{ at, category: 'spam', text: 'hidden' }]
  await db
    .collection('abuse_reports')
    .insertOne({ _id: reported, state: 'open', count: 1, lastAt: at, reports })
  const CLICK = location.split('wp_click=')[1]
  return {
    TEAM,
    CODE,
    CHANGE,
    REPORTED: String(reported),
    TARGET: target.user.id,
    ENTRY: (await owner.get(`/v1/links/${CODE}/history`)).body.items[0].id,
    TRASHED: (await owner.delete(`/v1/links/${(await link()).code}`)).location.slice(-24),
    KEY: (await made('/v1/keys', { name: 'spare' })).id,
    INVITATION: invitation.id,
    TOKEN: invitation.token,
    HOOK,
    DELIVERY: delivery._id,
    CLICK,
    ORDER: (await made('/v1/conversions', { clickId: CLICK, name: 'hidden', value: 900, currency: 'EUR' }))
      .id,
    REPORT: (await made(`/v1/reports${there}`, { name: 'hidden' })).id,
  }
}

const IDS = {
  batch: 'CHANGE',
  keys: 'KEY',
  trash: 'TRASHED',
  users: 'TARGET',
  me: 'TARGET',
  workspaces: 'TEAM',
  invitations: 'INVITATION',
  conversions: 'ORDER',
  reports: 'REPORT',
  webhooks: 'HOOK',
}

/** The status and the text, or `undefined` where this interface has no place for the credential. */
export async function attempt(anyone, name, things, { key, login, headers }, workspace) {
  const [kind, what] = name.split(' ')
  const filled = (text) =>
    text.replace(new RegExp(`\\b(${Object.keys(things).join('|')})\\b`, 'g'), (word) => things[word])
  const sample = TABLE[name][1] && JSON.parse(filled(JSON.stringify(TABLE[name][1])))
  const within = (path) =>
    workspace && takesWorkspace(path.split('?')[0]) ? path.replace(/\?|$/, `?workspace=${workspace}&`) : path
  if (kind === 'YOURLS') {
    if (key === undefined && !login) return undefined
    const query = `action=${what}&shorturl=${things.CODE}&url=a.example&limit=9&format=json`
    return anyone.get(`/yourls-api.php?${query}&${login ?? `signature=${key}`}`)
  }
  if (what.endsWith('apiKey=')) return key === undefined ? undefined : anyone.get(within(what + key))
  if (!headers) return undefined
  if (kind === 'GraphQL') {
    const { status, body, text } = await anyone.post(within('/graphql'), { query: sample }, headers())
    return { status: body.errors?.[0].extensions.statusCode ?? status, text }
  }
  const values = {
    code: 'CODE',
    name: 'label',
    host: what.includes('blocklist') ? 'bad.example' : 'go.example',
    externalId: 'order-1',
    userId: 'TARGET',
    deliveryId: 'DELIVERY',
    id: IDS[what.split('/')[2]],
  }
  const reply = await anyone.send(
    kind,
    within(filled(what.replace(/:(\w+)/g, (_, part) => values[part]))),
    sample,
    headers(),
  )
  // A selection in the trash is refused item by item.
  const refusal = what.startsWith('/v1/trash/') && reply.body?.failed && reply.body.errors[0].code
  return refusal ? { status: { forbidden: 403, 'not-found': 404 }[refusal], text: reply.text } : reply
}

const WRITTEN = [
  'links',
  'users',
  'keys',
  'domains',
  'workspaces',
  'invitations',
  'blocklist',
  'conversions',
  'reports',
  'webhooks',
  'deliveries',
  'bulk_changes',
  'abuse_reports',
]

/** Gives a function that says whether anything has changed since now, and puts it back. */
export async function watchChanges({ app, db }) {
  const read = () => Promise.all(WRITTEN.map((name) => db.collection(name).find().sort({ _id: 1 }).toArray()))
  const comparable = (rows) =>
    JSON.stringify(rows, (name, value) =>
      /^(lastStamp|vouchedAt|lastUsedAt|total|bots)$/.test(name) ? undefined : value,
    )
  await app.links.bulk.relay()
  // A job copies totals to the links, which is no change. What is put back must have them.
  await app.visits.settle()
  await app.links.copiedTotals.catchUpBy(performance.now() + 60_000)
  const start = await read()
  return async () => {
    const changed = (await read()).flatMap((rows, index) =>
      comparable(rows) === comparable(start[index]) ? [] : index,
    )
    if (changed.length > 0) await app.links.bulk.relay()
    for (const index of changed) {
      const collection = db.collection(WRITTEN[index])
      await collection.deleteMany()
      await collection.insertMany(start[index])
      if (/domains|blocklist/.test(WRITTEN[index]))
        await app.changes.announce(WRITTEN[index], [], async () => {})
    }
    return changed.length > 0
  }
}
