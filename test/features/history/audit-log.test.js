import { parse } from 'csv-parse/sync'
import t from 'tap'
import { OPERATOR } from '../../../dist/plugins/features/access/caller.js'
import { ForbiddenError, UnavailableError } from '../../../dist/plugins/platform/status-pages/errors.js'
import { eventually } from '../../support/service.js'
import { outcome, startTeam } from '../../support/team.js'

const { app, db, admin, ann, id, join, shared } = await startTeam(t)

const rowsOf = async (person, query) =>
  parse((await person.get(`/v1/audit?format=csv&${query}`)).text, { bom: true, columns: true })

async function everyPage(person, query, cursor) {
  const { body } = await person.get(`/v1/audit?limit=1000&${query}${cursor ? `&cursor=${cursor}` : ''}`)
  return [...body.items, ...(body.nextCursor ? await everyPage(person, query, body.nextCursor) : [])]
}

t.test('the CSV has the entries of every page, in their order', async (t) => {
  for (const lot of ['a', 'b', 'c']) {
    const links = Array.from({ length: 750 }, (_, n) => ({
      url: 'https://example.com/',
      code: `${lot}-${n}`,
    }))
    await admin.post('/v1/batch', { links })
    for (const n of [0, 400]) await admin.patch(`/v1/links/${lot}-${n}`, { title: 'Changed' })
  }
  const ids = (await everyPage(admin, '')).map((entry) => entry.id)
  t.equal(ids.length, 2256)
  t.strictSame(
    (await rowsOf(admin, '')).map((row) => row.id),
    ids,
  )
  t.equal((await rowsOf(admin, 'action=updated')).length, 6)
})

t.test('the CSV shows no more than the list, and no cell is a formula', async (t) => {
  const bo = await join('bo', 'editor')
  await bo.patch('/v1/me', { userName: '=1+1;@x' })
  await shared({ code: 'menu' }, bo)
  await ann.post(`/v1/invitations?workspace=${id}`, { email: 'cy@example.com', role: 'viewer' })
  const types = async (person) => (await rowsOf(person, `workspace=${id}`)).map(({ type }) => type)
  t.equal((await types(ann))[0], 'invitation')
  t.strictSame(await types(bo), (await types(ann)).slice(1))
  t.hasStrict(await rowsOf(bo, `workspace=${id}&actor=${bo.user.id}`), [
    { actor: "'=1+1;@x", action: 'created', name: 'menu', workspace: id },
  ])
  t.equal(outcome(await bo.get('/v1/audit?format=csv&all=true')), '403 forbidden')
  t.hasStrict(await bo.get('/v1/audit?format=csv&limit=5'), {
    status: 400,
    body: { errors: [{ field: 'limit' }] },
  })
})

const around = (name, write) =>
  app.audit.recordAround(OPERATOR, { type: 'key', action: 'deleted', name }, write)
const marksOf = async (name) =>
  (await everyPage(admin, 'all=true&type=key'))
    .filter((entry) => entry.name === name)
    .map((entry) => entry.unconfirmed)

t.test(
  'an entry stays for a stored change, goes for a refused one, and says so for a failed one',
  async (t) => {
    t.equal(await around('stored', async () => 7), 7)
    await around('missing', async () => null)
    await t.rejects(
      around('refused', () => Promise.reject(new ForbiddenError('No'))),
      { statusCode: 403 },
    )
    await t.rejects(
      around('failed', () => Promise.reject(new UnavailableError('Away'))),
      { statusCode: 503 },
    )
    t.strictSame(await Promise.all(['stored', 'missing', 'refused', 'failed'].map(marksOf)), [
      [undefined],
      [],
      [],
      [true],
    ])
    t.hasStrict(await rowsOf(admin, 'all=true&type=key'), [
      { name: 'failed', unconfirmed: 'true' },
      { name: 'stored', unconfirmed: '' },
    ])
  },
)

t.test('a write that never returns is unconfirmed once it can no longer be under way', async (t) => {
  let hasBegun = false
  void around('stuck', () => new Promise(() => (hasBegun = true)))
  await eventually(() => hasBegun)
  t.strictSame(await marksOf('stuck'), [undefined])
  await db.collection('history').updateOne({ name: 'stuck' }, { $set: { at: new Date(Date.now() - 61_000) } })
  t.strictSame(await marksOf('stuck'), [true])
})
