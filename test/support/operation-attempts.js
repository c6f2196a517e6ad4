// What it takes to call every operation in the table.
import { takesWorkspace } from '../../dist/schemas/in-workspace.js'
import { ObjectId } from 'mongodb'
import { deliveryOf } from '../../dist/plugins/features/webhooks/records.js'
import { TABLE } from './operations.js'

const url = 'https://example.com/new'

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
