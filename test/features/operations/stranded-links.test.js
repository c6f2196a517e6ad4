import { ObjectId } from 'mongodb'
import t from 'tap'
import { migrations } from '../../../dist/plugins/features/operations/migrations/index.js'
import { startService } from '../../support/service.js'
import { outcome, startTeam } from '../../support/team.js'

/** Runs format 3 twice, as after a kill. Gives its first report, and `as(person)` on a new instance. */
async function upgrade(t, { app, db, settings }) {
  await app.links.bulk.relay()
  const lines = []
  await migrations[2]?.(db, (line) => lines.push(line))
  await migrations[2]?.(db)
  const { anyone } = await startService(t, { MONGODB_URL: settings.MONGODB_URL })
  return { report: lines.join('\n'), anyone, as: (person) => anyone.with(person.headers) }
}

/** What format 2 did, with no regard for what was in it. */
async function dropWorkspace({ app, db, id, ann }) {
  const _id = new ObjectId(id)
  await db.collection('workspaces').deleteOne({ _id })
  const deed = { type: 'workspace', action: 'deleted', name: 'Marketing', workspace: _id }
  await app.audit.record({ userId: ann.user.id, userName: 'ann', scopes: [] }, deed)
}

t.test(
  'links that lost their domain get it back, or join the one that has its host as an alias',
  async (t) => {
    const team = await startTeam(t)
    const { admin, ann, db, link } = team
    for (const host of ['go.example', 'old.example', 'new.example']) await admin.post('/v1/domains', { host })
    await link({ domain: 'go.example', code: 'a' }, ann)
    await link({ domain: 'old.example', code: 'Free' }, ann)
    await link({ domain: 'old.example', code: 'taken', url: 'https://example.com/old' }, ann)
    await link({ domain: 'new.example', code: 'taken', url: 'https://example.com/new' }, ann)
    await db.collection('domains').deleteMany({ _id: { $in: ['go.example', 'old.example'] } })
    await db.collection('domains').updateOne({ _id: 'new.example' }, { $set: { aliases: ['old.example'] } })

    const { report, anyone, as } = await upgrade(t, team)
    t.matchStrict(report, 'The domain go.example was deleted while it had links')
    t.equal(outcome(await as(ann).patch('/v1/links/a?domain=go.example', { title: 'Back' })), 200)
    const [, code] =
      /old\.example\/taken had lost its domain, and is now new\.example\/(\S+)/.exec(report) ?? []
    const visit = async (host, path) => (await anyone.get(`/${path}`, { host })).location
    t.strictSame(
      [
        await visit('go.example', 'a'),
        await visit('old.example', 'Free'),
        await visit('new.example', 'taken'),
        await visit('new.example', code),
      ],
      ['https://example.com/', 'https://example.com/', 'https://example.com/new', 'https://example.com/old'],
    )
  },
)

t.test('links that lost their workspace get it back, with its deleter and their last editors', async (t) => {
  const team = await startTeam(t)
  const { ann, id, join, link, shared } = team
  const bo = await join('bo', 'editor')
  const cy = await join('cy', 'editor')
  await join('di', 'editor')
  await shared({ code: 'made' }, bo)
  await link({ code: 'moved' }, cy)
  await cy.patch('/v1/links/moved', { workspace: id })
  await dropWorkspace(team)

  const { report, as } = await upgrade(t, team)
  t.matchStrict(report, `The workspace 'Marketing' (${id}) was deleted while it had links`)
  const { items } = (await as(ann).get(`/v1/workspaces/${id}/members`)).body
  t.strictSame(
    items?.map(({ userName, role }) => `${userName} ${role}`),
    ['ann owner', 'bo editor', 'cy editor'],
  )
  t.equal(outcome(await as(cy).patch('/v1/links/moved', { workspace: cy.user.id })), 200)
})

t.test(
  'trash that was left behind goes to the deleter of its workspace, or after its hand-over',
  async (t) => {
    const team = await startTeam(t)
    const { admin, ann, join, link, shared } = team
    const bo = await join('bo', 'editor')
    const cy = await join('cy', 'editor')
    await shared({ code: 'shared' })
    for (const code of ['personal', 'handed']) await link({ code }, bo)
    await link({ code: 'private' }, cy)
    const trashed = [await ann.delete('/v1/links/shared'), await bo.delete('/v1/links/personal')]
    await cy.delete('/v1/links/private')
    for (const { user } of [bo, cy]) await admin.delete(`/v1/users/${user.id}`)
    await admin.patch('/v1/links/handed', { workspace: ann.user.id })
    await dropWorkspace(team)

    const { report, as } = await upgrade(t, team)
    t.matchStrict(report, `The workspace ${cy.user.id} has trash and no user`)
    t.equal((await as(ann).get('/v1/trash')).body.items.length, 2)
    const restored = []
    for (const { location } of trashed) restored.push((await as(ann).post(`${location}/restore`)).body)
    t.strictSame(
      restored.map(({ workspace, createdBy }) => [workspace, createdBy?.id ?? null]),
      [
        [ann.user.id, ann.user.id],
        [ann.user.id, null],
      ],
    )
  },
)

t.test("a deleted user's trash does not follow links that an admin moved by hand", async (t) => {
  const team = await startTeam(t)
  const { admin, ann, db, id, signUp, link } = team
  const move = (code, workspace = id) => admin.patch(`/v1/links/${code}`, { workspace })
  const remove = ({ user }) => admin.delete(`/v1/users/${user.id}`)
  const stories = {
    async before(person) {
      await move('before')
      await remove(person)
    },
    async later(person) {
      await remove(person)
      const at = new Date(Date.now() - 60_000)
      await db
        .collection('history')
        .updateOne({ type: 'user', action: 'deleted', user: new ObjectId(person.user.id) }, { $set: { at } })
      await db.collection('history').updateMany({ 'actor.id': person.user.id }, { $set: { at: new Date(0) } })
      await remove(await signUp('another'))
      await move('later')
    },
    async parted(person) {
      await link({ code: 'second' }, person)
      await remove(person)
      await move('second', ann.user.id)
      await move('parted')
    },
  }
  const left = []
  for (const [name, story] of Object.entries(stories)) {
    const person = await signUp(name)
    for (const code of [name, `${name}-private`]) await link({ code }, person)
    await person.delete(`/v1/links/${name}-private`)
    await team.app.links.bulk.relay()
    await story(person)
    left.push(person.user.id)
  }

  const { report, as } = await upgrade(t, team)
  t.equal((await as(ann).get(`/v1/links?workspace=${id}`)).body.items.length, 3)
  t.strictSame((await as(ann).get(`/v1/trash?workspace=${id}`)).body.items, [])
  for (const user of left) t.matchStrict(report, `The workspace ${user} has trash and no user`)
})

t.test('links that are blocked with no cause left are freed, and the others stay blocked', async (t) => {
  const team = await startTeam(t)
  const { admin, ann, db, link } = team
  const stored = {
    edited: [{}, ['bad.example']],
    freed: [{ url: 'https://fine.example/' }, ['fine.example']],
    trashed: [{ url: 'https://fine.example/' }, ['fine.example']],
    listed: [{ fallbackUrl: 'https://www.bad.example./' }, ['fine.example']],
    'by-hand': [{}, ['*', 'fine.example']],
  }
  for (const [code, [fields, blocked]] of Object.entries(stored)) {
    await link({ code, ...fields }, ann)
    await db.collection('links').updateMany({ code }, { $set: { blocked } })
  }
  await db.collection('blocklist').insertOne({ _id: 'bad.example', createdAt: new Date() })
  const { location } = await admin.delete('/v1/links/trashed')

  const { report, anyone, as } = await upgrade(t, team)
  t.matchStrict(report, 'are free again: 3')
  t.equal(outcome(await as(ann).post(`${location}/restore`)), 200)
  t.strictSame(
    await Promise.all(Object.keys(stored).map(async (code) => (await anyone.get(`/${code}`)).status)),
    [302, 302, 302, 410, 410],
  )
})
