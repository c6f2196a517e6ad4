import t from 'tap'
import { startWithAdmin, withKey } from '../../support/service.js'

const { admin, anyone, db, signUp } = await startWithAdmin(t)
const url = 'https://example.com/'
const ann = await signUp('ann')
const sync = async (name, links, options, by = ann) =>
  (await by.post('/v1/sync', { name, links, ...options })).body
const steps = (result) =>
  result.steps.map(({ action, code, changes }) => [action, code, ...Object.keys(changes)].join(' '))
const problems = (result) => result.problems.map(({ index, error }) => `${index} ${error.code}`)
const read = async (code) => (await ann.get(`/v1/links/${code}`)).body
const everything = async () =>
  JSON.stringify(
    await db
      .collection('links')
      .find({}, { projection: { revision: 1 } })
      .sort({ _id: 1 })
      .toArray(),
  )

t.test('links become equal to the file, and a second run changes nothing', async (t) => {
  const links = [
    {
      code: 'docs',
      url: 'example.com/ä b',
      title: 'Docs',
      tags: [' b', 'a'],
      expiresAt: '2999-01-01T01:00:00+01:00',
      aliases: [{ code: 'wiki' }],
    },
    {
      externalId: 'x',
      url,
      password: 'sesame',
      maxVisits: 5,
      card: { title: 'Card' },
      rules: [{ when: { device: ['mobile'] }, url }],
    },
  ]
  const dry = await sync('one', links, { dryRun: true })
  t.strictSame(
    [dry.applied, steps(dry), (await read('docs')).statusCode],
    [
      false,
      ['add docs url title tags expiresAt aliases', 'add  url maxVisits rules externalId card hasPassword'],
      404,
    ],
  )
  t.notOk(JSON.stringify(dry).includes('sesame'))
  await sync('one', links)
  const stored = await everything()
  t.strictSame(await sync('one', links, { prune: true }), {
    applied: true,
    steps: [],
    unchanged: 2,
    problems: [],
  })
  t.equal(await everything(), stored)
  t.equal((await read('wiki')).managedBy, 'one')

  await ann.patch('/v1/links/docs', { notes: 'by hand', title: 'Mine', password: 'secret', code: 'renamed' })
  const undone = await sync('one', links)
  t.strictSame(steps(undone), ['change docs title notes code aliases'])
  t.strictSame(undone.steps[0].changes.title, { from: 'Mine', to: 'Docs' })
  t.equal((await read('docs')).hasPassword, true, 'a password that the file leaves out stays')
  t.strictSame(
    steps(
      await sync('one', [
        { ...links[0], password: null },
        { ...links[1], code: 'named' },
      ]),
    ).map((step) => step.split(' ', 3)),
    [
      ['change', 'docs', 'hasPassword'],
      ['change', 'named', 'code'],
    ],
  )
  t.equal((await read('named')).aliases.length, 1, 'its former code goes on working')
})

t.test('a file touches no link that is not its own, unless it is told to adopt it', async (t) => {
  await ann.post('/v1/links', { code: 'hand', url })
  await sync('theirs', [{ code: 'their', url }])
  await admin.post('/v1/links', { code: 'foreign', url })
  const links = ['hand', 'their'].map((code) => ({ code, url }))
  t.strictSame(problems(await sync('mine', links)), ['0 not-managed', '1 not-managed'])
  t.strictSame(steps(await sync('mine', [], { prune: true })), [])
  t.strictSame(problems(await sync('mine', [{ code: 'foreign', url }], { adopt: true })), ['0 code-taken'])
  t.strictSame(steps(await sync('mine', links, { adopt: true })), [
    'change hand managedBy',
    'change their managedBy',
  ])
  t.strictSame(steps(await sync('theirs', [], { prune: true })), [])

  const { id } = (await ann.post('/v1/workspaces', { name: 'team' })).body
  t.equal((await ann.patch('/v1/links/hand', { workspace: id })).body.managedBy, null)
  const [move] = (await ann.get('/v1/links/hand/history')).body.items
  t.equal((await ann.post('/v1/links/hand/revert', { id: move.id })).body.workspace, ann.user.id)
})

t.test('a link leaves only with prune, and comes back from the trash with its visits', async (t) => {
  const links = [{ code: 'old', url }]
  await sync('two', links)
  await anyone.get('/old')
  t.strictSame(steps(await sync('two', [])), ['keep old'])
  t.strictSame(steps(await sync('two', [], { prune: true, dryRun: true })), ['remove old'])
  t.equal((await read('old')).code, 'old')
  await sync('two', [], { prune: true })
  t.equal((await anyone.get('/old')).status, 404)
  t.strictSame(steps(await sync('two', [{ code: 'old', url, title: 'Back' }])), ['restore old title'])
  await sync('two', [], { prune: true })
  t.strictSame(steps(await sync('heir', links, { adopt: true })), ['restore old title managedBy'])
  t.equal((await read('old')).visits.total, 1)
})

t.test('one mistake changes nothing, and every mistake is named', async (t) => {
  await sync(
    'three',
    ['stays', 'bad', 'goes'].map((code) => ({ code, url })),
  )
  await admin.patch('/v1/links/bad', { blocked: true })
  await admin.post('/v1/blocklist', { host: 'evil.example' })
  const stored = await everything()
  const result = await sync(
    'three',
    [
      { code: 'fine', url },
      { code: 'stays', url, title: 'New' },
      { code: 'fine', url },
      { code: 'x1', url: 'javascript:alert(1)' },
      { url },
      { code: 'bad', url, title: 'New' },
      { code: 'x2', url: 'https://evil.example/' },
      { code: 'x3', url, aliases: [{ code: 'foreign' }] },
      { code: 'x4', url, domain: 'unknown.example' },
      { code: 'x5', url, aliases: [{ code: 'stays' }] },
    ],
    { prune: true },
  )
  t.strictSame(problems(result), [
    '2 invalid-parameter',
    '3 invalid-url',
    '4 missing-parameter',
    '5 forbidden',
    '6 blocked-destination',
    '7 code-taken',
    '8 invalid-parameter',
    '9 invalid-parameter',
  ])
  t.strictSame(problems(await sync('three', [], { prune: true })), ['null forbidden'])
  t.strictSame([result.applied, await everything()], [false, stored])
})

t.test('racing runs of a long file make each link once, and a reader can only look', async (t) => {
  const links = Array.from({ length: 1500 }, (_, n) => ({ externalId: `long ${n}`, url }))
  const results = await Promise.all(
    [ann, await withKey(anyone, ann)].map((by) => sync('long', links, {}, by)),
  )
  t.strictSame(results.map(({ steps }) => steps.length).sort(), [0, 1500])
  const reader = await withKey(anyone, ann, ['read'])
  t.equal((await sync('long', links, { dryRun: true }, reader)).unchanged, 1500)
  t.equal((await sync('long', links, {}, reader)).statusCode, 403)
  t.equal(
    (await sync('one', [{ externalId: 'x', url, password: 'guess' }], { dryRun: true }, reader)).statusCode,
    403,
  )
})

t.test(
  "an unchanged file stays so, whatever happens to its workspace's default domain or the blocklist",
  async (t) => {
    const { id } = (await ann.post('/v1/workspaces', { name: 'moving' })).body
    const there = async (links, options) =>
      (await ann.post(`/v1/sync?workspace=${id}`, { name: 'f', links, prune: true, ...options })).body
    const links = [
      { code: 'b1', url },
      { code: 'b2', url: 'https://later.example/' },
      { externalId: 'b3', url },
    ]
    await there(links)
    await admin.post('/v1/domains', { host: 'go.example' })
    t.equal((await ann.patch(`/v1/workspaces/${id}`, { defaultDomain: 'go.example' })).status, 200)
    await admin.post('/v1/blocklist', { host: 'later.example' })
    t.strictSame(await there(links), { applied: true, steps: [], unchanged: 3, problems: [] })
    const moved = { code: 'b1', domain: 'go.example', url, aliases: [{ code: 'b1', domain: null }] }
    t.strictSame(steps(await there([moved, ...links.slice(1)])), ['change b1 domain aliases'])
  },
)

t.test('a removed link gives up its aliases, and cannot come back on a domain that is gone', async (t) => {
  await admin.post('/v1/domains', { host: 'gone.example' })
  const first = { code: 'e1', url, aliases: [{ code: 'e2' }, { code: 'e1', domain: 'gone.example' }] }
  await sync('four', [first])
  t.strictSame(steps(await sync('four', [], { prune: true })), ['remove e1'])
  const reader = await withKey(anyone, ann, ['read'])
  for (const by of [reader, ann])
    t.strictSame(steps(await sync('four', [{ code: 'e2', url }], { dryRun: true }, by)), ['add e2 url'])
  await admin.delete('/v1/domains/gone.example')
  const result = await sync('four', [
    { code: 'e1', url },
    { code: 'e3', url },
  ])
  t.strictSame([result.applied, problems(result)], [false, ['0 domain-missing']])
})
