// Every operation on a shared workspace, as every kind of member and outsider.
import t from 'tap'
import { attempt, furnish } from '../../support/operation-attempts.js'
import { TABLE, wasAllowed } from '../../support/operations.js'
import { startWithAdmin } from '../../support/service.js'
import { watchChanges } from '../../support/stored-changes.js'

const service = await startWithAdmin(t, { ALLOW_ANONYMOUS: 'false' })
const { anyone, admin, signUp } = service
const people = { admin }
for (const name of ['owner', 'editor', 'viewer', 'former', 'stranger', 'target'])
  people[name] = await signUp(name)
await admin.post('/v1/domains', { host: 'go.example' })
await admin.post('/v1/blocklist', { host: 'bad.example' })
const things = await furnish(service, people.owner, people.target, true)
const member = (name) => `/v1/workspaces/${things.TEAM}/members/${people[name].user.id}`
for (const [name, role] of Object.entries({ editor: 'editor', viewer: 'viewer', former: 'owner' }))
  await admin.put(member(name), { role })

/** A key as well, since some interfaces take nothing else. */
async function as(name, rank, workspace) {
  const scopes = ['read', 'write', ...(name === 'admin' ? ['admin'] : [])]
  const { key } = (
    await people[name].post(`/v1/keys${workspace ? `?workspace=${workspace}` : ''}`, { name: 'test', scopes })
  ).body
  return { rank, key, workspace, headers: () => (workspace ? { 'x-api-key': key } : people[name].headers) }
}
const OUTSIDER = 0
const VIEWER = 1
const EDITOR = 2
const OWNER = 3
const ADMIN = 4
const CALLERS = {
  'an owner': await as('owner', OWNER),
  'an editor': await as('editor', EDITOR),
  'a viewer': await as('viewer', VIEWER),
  'an admin': await as('admin', ADMIN),
  "an editor's key for the workspace": await as('editor', EDITOR, things.TEAM),
  "a viewer's key for the workspace": await as('viewer', VIEWER, things.TEAM),
  "the owner's key for another workspace": await as('owner', OUTSIDER, people.owner.user.id),
  'a former member': await as('former', OUTSIDER),
  "a former member's key for the workspace": await as('former', OUTSIDER, things.TEAM),
  'a stranger': await as('stranger', OUTSIDER),
}
await people.owner.delete(member('former'))
const hasChanged = await watchChanges(service)

const rankFor = (needs) =>
  /admin/.test(needs) ? ADMIN : /owner/.test(needs) ? OWNER : /write/.test(needs) ? EDITOR : VIEWER
const operations = Object.entries(TABLE)
  .filter(([name, [needs]]) => !/account|any|session/.test(needs) && !name.includes('all=true'))
  .map(([name, [needs]]) => ({ name, rank: rankFor(needs) }))
/** The YOURLS API can name a workspace only by its key. */
const reaches = (name, { workspace }) =>
  workspace === things.TEAM || !/^YOURLS (shorturl|stats|db-stats)/.test(name)
/** A role is the reader's own, a report's address is for editors, and a series ends now. */
// A ZIP holds the time of its making, so it is compared by its names.
const comparable = (text) =>
  text.startsWith('PK')
    ? text.match(/\w+\.svg/g).join()
    : text.replace(/"role":"\w+"|"url":(null|"[^"]*\/-\/reports\/[^"]*")|"(to|from)":"[\d-]+T[^"]+"/g, '')

const shownToOwner = new Map()
for (const { name, rank } of operations) {
  if (rank !== VIEWER || name.includes('audit')) continue
  const credential = name.startsWith('YOURLS')
    ? CALLERS["an editor's key for the workspace"]
    : CALLERS['an owner']
  shownToOwner.set(name, comparable((await attempt(anyone, name, things, credential, things.TEAM)).text))
}
t.ok(
  [...shownToOwner.values()].filter((text) => text.includes('hidden')).length > 25,
  'there is something to hide',
)

// Reading comes first, since a change leaves traces in the history.
for (const [who, caller, verb] of ['see', 'do'].flatMap((verb) =>
  Object.entries(CALLERS).map((entry) => [...entry, verb]),
)) {
  t.test(`${who} may ${verb} what the role allows`, async (t) => {
    const wrong = []
    for (const { name, rank } of operations) {
      if ((rank === VIEWER) !== (verb === 'see')) continue
      const { status, text } = await attempt(anyone, name, things, caller, things.TEAM)
      const may = caller.rank >= rank
      const isThere = reaches(name, caller)
      const refusal = rank === ADMIN || caller.rank > OUTSIDER ? 403 : 404
      if (isThere && !(may ? wasAllowed(name, status) : status === refusal)) wrong.push(`${name}: ${status}`)
      if (!may && text.includes('hidden')) wrong.push(`${name} shows ${text}`)
      if (
        may &&
        isThere &&
        caller.rank < ADMIN &&
        shownToOwner.has(name) &&
        comparable(text) !== shownToOwner.get(name)
      )
        wrong.push(`${name} shows other than to the owner: ${text}`)
      if ((await hasChanged()) && !may && isThere) wrong.push(`${name} changed something`)
      if (caller.rank > OUTSIDER || rank !== VIEWER) continue
      const unnamed = await attempt(anyone, name, things, caller)
      if (unnamed.text.includes('hidden'))
        wrong.push(`${name} shows, with no workspace named, ${unnamed.text}`)
    }
    t.strictSame(wrong, [])
  })
}
