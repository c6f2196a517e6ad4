// A backup under writes holds records of different moments. These tests join two real backups to choose the moments.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { BSON } from 'mongodb'
import t from 'tap'
import { backUp } from '../../../dist/plugins/features/operations/backup/back-up.js'
import { lotsOf, readBack } from '../../../dist/plugins/features/operations/backup/file.js'
import { restore } from '../../../dist/plugins/features/operations/backup/restore.js'
import { freshDatabase, scratchFolder } from '../../support/mongod.js'
import { LOOPBACK, startReceiver } from '../../support/receiver.js'
import { BROWSER, startService } from '../../support/service.js'
import { startTeam } from '../../support/team.js'

async function snapshot({ app, db }) {
  await app.links.bulk.relay()
  const path = join(scratchFolder(), 'whole.backup')
  await backUp(db, path)
  const records = {}
  for await (const { collection, documents } of lotsOf(path)) (records[collection] ??= []).push(...documents)
  return { records, format: (await readBack(path)).format }
}

async function restored(t, { admin }, { records, format }) {
  const lots = Object.entries(records).map(([collection, documents]) => ({ collection, documents }))
  const frames = [{ waypostBackup: 2, format }, ...lots, { end: true }]
  const path = join(scratchFolder(), 'torn.backup')
  writeFileSync(path, gzipSync(Buffer.concat(frames.map((frame) => BSON.serialize(frame)))))
  const { url: MONGODB_URL, db } = await freshDatabase(t)
  const { notes } = await restore(db, path)
  const service = await startService(t, { MONGODB_URL, ...LOOPBACK })
  const as = (person) => service.anyone.with(person.headers)
  const items = async (path, person = admin) => (await as(person).get(path)).body.items
  return { ...service, notes: notes.join('\n'), as, items, admin: as(admin) }
}

/** The later backup, with these collections as the earlier one has them. */
const torn = (early, late, names) => ({
  ...late,
  records: { ...late.records, ...Object.fromEntries(names.map((name) => [name, early.records[name] ?? []])) },
})

const clickOn = async ({ anyone }, code) =>
  new URL((await anyone.get(`/${code}`, BROWSER)).location).searchParams.get('wp_click')

t.test('history, tags and deliveries end where their links do', async (t) => {
  const team = await startTeam(t, LOOPBACK)
  const { admin, link } = team
  const events = ['link.created', 'link.updated', 'link.deleted', 'conversion.created']
  const receiver = await startReceiver(t, admin, events)
  receiver.answer = () => 500
  await link({ code: 'a', tags: ['early'], trackConversions: true })
  await link({ code: 'b' })
  await admin.patch('/v1/links/a', { title: 'kept' })
  const clickId = await clickOn(team, 'a')
  await admin.post('/v1/conversions', { clickId, name: 'early' })
  await admin.get('/v1/tags')
  const early = await snapshot(team)
  await admin.patch('/v1/links/a', { title: 'ahead', tags: ['late'] })
  await admin.delete('/v1/links/b')
  await link({ code: 'unborn', tags: ['late'] })
  await admin.post('/v1/reports', { name: 'Too early', code: 'unborn' })
  await admin.post('/v1/conversions', { clickId, name: 'late' })
  const late = await snapshot(team)

  t.equal((await restored(t, team, late)).notes, '', 'a backup of a quiet database needs no mending')
  for (const [name, backup] of Object.entries({
    'history is ahead': torn(early, late, ['conversions', 'links']),
    'only deliveries are ahead': torn(early, late, ['conversions', 'links', 'history']),
  }))
    await t.test(name, async (t) => {
      const { notes, items, admin } = await restored(t, team, backup)
      t.strictSame((await items(`${receiver.path}/deliveries`)).map(({ type }) => type).sort(), [
        'conversion.created',
        'link.created',
        'link.created',
        'link.updated',
      ])
      t.matchStrict(notes, /deliveries left out.*: 4$/m)
      t.strictSame(await items('/v1/reports'), [])
      t.strictSame(
        (await items('/v1/tags')).map(({ name, links }) => [name, links]),
        [['early', 1]],
      )
      t.strictSame(
        (await items('/v1/audit?type=link')).map(({ name, action }) => `${name} ${action}`).sort(),
        ['a created', 'a updated', 'b created'],
      )
      await admin.patch('/v1/links/a', { title: 'next' })
      const titles = (await items('/v1/links/a/history')).map(({ changes }) => changes.title?.to)
      t.strictSame(titles, ['next', 'kept', undefined])
    })
})

for (const [name, format] of [
  ['this release', undefined],
  ['format 2', 2],
])
  t.test(`in a backup of ${name}, an external id and a code are each one link's`, async (t) => {
    const team = await startTeam(t)
    const { admin, link, anyone } = team
    await link({ code: 'giver', externalId: 'x' })
    await link({ code: 'taker' })
    await link({ code: 'reused', title: 'first' })
    await anyone.get('/reused')
    await admin.get('/v1/reused/count')
    const early = await snapshot(team)
    await admin.patch('/v1/links/giver', { externalId: null })
    await admin.patch('/v1/links/taker', { externalId: 'x' })
    await admin.delete('/v1/links/reused')
    await link({ code: 'reused', title: 'second' })
    const late = await snapshot(team)
    const copiedEarly = early.records.links.filter(({ code }) => code !== 'taker')
    const copiedLate = late.records.links.filter(({ code }) => ['taker', 'reused'].includes(code))
    const records = { ...late.records, links: [...copiedEarly, ...copiedLate] }

    const { notes, items } = await restored(t, team, { records, format: format ?? late.format })
    t.strictSame(
      (await items('/v1/links')).map(({ code, externalId, title }) => [code, externalId, title]).sort(),
      [
        ['giver', null, null],
        ['reused', null, 'second'],
        ['taker', 'x', null],
      ],
    )
    t.matchStrict(notes, /external id 'x'; \/taker keeps it, and \/giver has none/)
    t.strictSame(
      (await items('/v1/links/giver/history')).map(({ actor, changes }) => [
        actor.userName,
        changes.externalId.to,
      ]),
      [
        ['Waypost', null],
        ['admin', 'x'],
      ],
    )
    t.strictSame(
      (await items('/v1/trash')).map(({ link }) => [link.title, link.visits.total]),
      [['first', 1]],
    )
    t.strictSame(
      (await items('/v1/audit?action=deleted')).map(({ name }) => name),
      ['reused'],
    )
  })

t.test('a link follows its move out of a deleted workspace, and an erased one stays erased', async (t) => {
  const team = await startTeam(t)
  const { admin, ann, id, shared, link } = team
  await shared({ code: 'moved' })
  await ann.post(`/v1/keys?workspace=${id}`, { name: 'narrow', scopes: ['read'] })
  await link({ code: 'erased' })
  const early = await snapshot(team)
  await ann.patch('/v1/links/moved', { workspace: ann.user.id })
  t.equal((await ann.delete(`/v1/workspaces/${id}`)).status, 204)
  await admin.delete('/v1/links/erased')
  await admin.delete(`/v1/trash/${(await admin.get('/v1/trash')).body.items[0].id}`)
  const late = await snapshot(team)

  const { notes, items, anyone } = await restored(t, team, torn(early, late, ['keys', 'links']))
  t.strictSame(
    (await items('/v1/links', ann)).map(({ code }) => code),
    ['moved'],
  )
  t.strictSame(await items('/v1/keys', ann), [])
  t.strictSame([(await anyone.get('/erased')).status, await items('/v1/trash')], [404, []])
  t.matchStrict(notes, /erased during the backup.*: 1\n.*moved again: 1\n.*API keys left out.*: 1/)
})

t.test('nothing names a user, a webhook or a link that the backup lacks', async (t) => {
  const team = await startTeam(t, LOOPBACK)
  const { admin, ann, link, member } = team
  await link({ code: 'sold', trackConversions: true })
  await admin.post('/v1/conversions', {
    clickId: await clickOn(team, 'sold'),
    name: 'sale',
    externalId: 'order',
  })
  const early = await snapshot(team)
  await team.join('bo', 'owner')
  await admin.delete(member(ann))
  await admin.delete('/v1/links/sold')
  await admin.delete(`/v1/trash/${(await admin.get('/v1/trash')).body.items[0].id}`)
  await startReceiver(t, admin, ['link.created'])
  await link({ code: 'told' })
  const late = await snapshot(team)

  const { notes, db } = await restored(t, team, torn(early, late, ['conversions', 'users', 'webhooks']))
  t.strictSame((await db.collection('workspaces').findOne()).members, [])
  t.matchStrict(notes, /The workspace 'Marketing' has no owner/)
  t.equal(await db.collection('deliveries').countDocuments(), 0)
  const { name, code, externalId } = await db.collection('conversions').findOne()
  t.strictSame([name, code, externalId], ['sale', undefined, undefined])
})

t.test('an address that changed hands during a backup goes to the later holder', async (t) => {
  const team = await startTeam(t)
  const { admin, link } = team
  await link({ code: 'giver', url: 'https://example.com/giver', aliases: [{ code: 'given' }] })
  await link({ code: 'left', url: 'https://example.com/renamed' })
  await link({ code: 'taker', url: 'https://example.com/taker' })
  const early = await snapshot(team)
  await admin.patch('/v1/links/giver', { aliases: [] })
  await admin.patch('/v1/links/left', { code: 'renamed' })
  await admin.patch('/v1/links/renamed', { aliases: [] })
  await admin.patch('/v1/links/taker', { aliases: [{ code: 'given' }, { code: 'left' }] })
  const late = await snapshot(team)
  const links = [
    ...early.records.links.filter(({ code }) => code !== 'taker'),
    ...late.records.links.filter(({ code }) => code === 'taker'),
  ]

  const { notes, items, anyone } = await restored(t, team, { ...late, records: { ...late.records, links } })
  t.equal(notes.match(/^Two links had the address .*(given|left).*;/gm)?.length, 2, notes)
  for (const code of ['given', 'left', 'taker'])
    t.equal((await anyone.get(`/${code}`)).location, 'https://example.com/taker', code)
  t.equal((await anyone.get('/giver')).location, 'https://example.com/giver')
  const kept = [...(await items('/v1/links')), ...(await items('/v1/trash')).map(({ link }) => link)]
  t.strictSame(kept.map(({ url }) => url.slice(20)).sort(), ['giver', 'renamed', 'taker'], 'no link is lost')
})
