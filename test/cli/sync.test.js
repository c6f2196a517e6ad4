import { execFileSync } from 'node:child_process'
import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { Ajv } from 'ajv'
import t from 'tap'
import { parseLinksFile } from '../../dist/cli/sync/file.js'
import { usualNameOf } from '../../dist/cli/sync/name.js'
import { scratchFolder } from '../support/mongod.js'
import { runCli } from '../support/process.js'
import { startWithAdmin } from '../support/service.js'

const { admin, anyone, link, listen } = await startWithAdmin(t)
const env = {
  WAYPOST_URL: await listen(),
  WAYPOST_KEY: (await admin.post('/v1/keys', { name: 'ci' })).body.key,
}
const cwd = scratchFolder()
const url = 'https://example.com/'
const parsed = (text) => parseLinksFile(Buffer.from(text), 'f').links

function sync(text, ...options) {
  writeFileSync(join(cwd, 'links.yaml'), text)
  return runCli(['sync', 'links.yaml', ...options], env, { cwd })
}

t.test("a field's type decides what a value is", async (t) => {
  const codes = ['no', '007', '1.10', '1e3', 'true', 'null', '0x1F', '2026-01-01', '12345678901234567890']
  t.strictSame(
    parsed(`links:\n${codes.map((code) => `- {code: ${code}, url: a}\n`).join('')}`).map(({ code }) => code),
    codes,
  )
  t.strictSame(
    parsed(
      'x-unused: &a 1\nlinks:\n- &base\n  url: a\n  title: null\n  tags: [2026, off]\n  maxVisits: 007\n- <<: *base\n  rules: [{url: b, when: {country: [NO], query: {01: 02, on: true}}}]',
    )[1],
    {
      url: 'a',
      title: null,
      tags: ['2026', 'off'],
      maxVisits: 7,
      rules: [{ url: 'b', when: { country: ['NO'], query: { '01': '02', on: true } } }],
    },
  )
})

t.test('a file reads alike however it was saved', async (t) => {
  const text = 'links:\n  - code: größe\n    url: a\n'
  const saved = [
    `\ufeff${text}`,
    text.replaceAll('\n', '\r\n'),
    text.replaceAll('\n', '\r'),
    Buffer.from(`\ufeff${text}`, 'utf16le'),
    '{\n\t"links": [\n\t\t{"code": "gr\\u00f6ße", "url": "a"}\n\t]\n}',
  ]
  for (const bytes of saved) t.strictSame(parsed(bytes), [{ code: 'größe', url: 'a' }])
  t.throws(() => parsed(Buffer.from(text, 'latin1')), {
    message: 'f:2: This is not UTF-8 text: save the file as UTF-8',
  })
})

t.test('a mistake in the file is given with its line', async (t) => {
  const start = 'links:\n  - code: a\n    url: a\n'
  const mistakes = [
    [`${start}    titel: A\n`, /^f:4: The 'titel' parameter .* not a known field/],
    [`${start}    password:\n`, /^f:4: The 'password' parameter is invalid/],
    [`${start}    disabled: no\n`, /^f:4: .* must be true or false/],
    [`${start}  - code: b\n`, /^f:4: The 'url' parameter is missing/],
    [`${start}    url: b\n`, /^f:4: Map keys must be unique/],
    [`${start}    title: *new*\n`, /^f:4: .* in quotes/],
    [`${start}---\n${start}`, /^f:4: A second document/],
    ['{"links": [\n{"code": "a"\n"url": "a"}]}', /^f:3: /],
    ['links:\n', /^f:1: .* must be a list/],
    ['', /^f:1: The file must start with 'links:'/],
  ]
  for (const [text, message] of mistakes) t.throws(() => parsed(text), { message })
  t.throws(() => parsed(`${start}    titel: A\n  - code: b\n  - url: c\n    tags: c\n`), {
    message: /^f:4: .*'titel'.*\nf:5: .*'url'.*\nf:7: .*'tags'.*$/,
  })
})

t.test("two repositories' files have different names, and two clones' the same", async (t) => {
  function nameIn(origin) {
    const root = scratchFolder()
    mkdirSync(join(root, 'go'))
    writeFileSync(join(root, 'go/links.yaml'), '')
    for (const args of origin
      ? [
          ['init', '-q'],
          ['remote', 'add', 'origin', origin],
        ]
      : [])
      execFileSync('git', args, { cwd: root })
    return usualNameOf(join(root, 'go/links.yaml'))
  }
  t.strictSame(
    [
      'git@git.example:Acme/docs.git',
      'https://ci:token@git.example/acme/docs',
      'https://git.example/acme/shop.git',
      '',
    ].map(nameIn),
    ['acme/docs:go/links.yaml', 'acme/docs:go/links.yaml', 'acme/shop:go/links.yaml', 'go/links.yaml'],
  )
})

t.test('the command prints each field, and its exit code says what it found', async (t) => {
  const file = (title) => `name: go\nlinks:\n  - code: 007\n    url: ${url}\n    title: ${title}\n`
  t.equal(
    (await sync(file('Bond'))).stdout,
    `+ 007\n    url: "${url}"\n    title: "Bond"\ngo: 1 added, 0 changed, 0 removed, 0 unchanged\n`,
  )
  t.equal((await sync(file('Bond'), '--check')).code, 0)
  t.strictSame(await sync(file('James'), '--check'), {
    code: 6,
    stdout: '~ 007\n    title: "Bond" -> "James"\ngo: 0 to add, 1 to change, 0 to remove, 0 unchanged\n',
    stderr: '',
  })
  t.matchStrict(await sync(`${file('Bond')}    password: \${PW}\n`), {
    code: 1,
    stderr: /^links.yaml:6: .* a variable/,
  })
  const { code, stderr } = await sync(`${file('James')}  - code: x\n    url: ftp://example.com/\n`)
  t.strictSame(
    [code, stderr.split(': ')[0], (await admin.get('/v1/links/007')).body.title],
    [1, 'links.yaml:7', 'Bond'],
  )
})

t.test(
  'an export is a first file, which fits the published schema and adopts its links as they are',
  async (t) => {
    const tags = ['first', 'no']
    await link({
      code: 'no',
      tags,
      title: '#1: "a"',
      notes: ' two\nlines ',
      password: 'sesame',
      aliases: [{ code: '1.0' }],
      crawlable: false,
    })
    await link({
      tags,
      url: `${url}{path}`,
      forwardPath: true,
      startsAt: '2030-01-01T00:00:00Z',
      card: { title: 'null' },
      rules: [{ when: { query: { a: 'true' } }, url }],
    })
    await runCli(['export', 'first.yaml', '--tag', 'first'], env, { cwd })
    const { steps } = JSON.parse(
      (await runCli(['sync', 'first.yaml', '--adopt', '--json'], env, { cwd })).stdout,
    )
    t.strictSame(
      steps.map(({ changes }) => Object.keys(changes)),
      [['managedBy'], ['managedBy']],
    )
    const fits = new Ajv({ strict: false, validateFormats: false }).compile(
      (await anyone.get('/-/links.schema.json')).body,
    )
    const links = parsed((await admin.get('/v1/export?format=yaml')).text)
    t.strictSame([fits({ links }), fits({ links: [{ code: 'a', ulr: url }] })], [true, false])
  },
)
