import { join } from 'node:path'
import t from 'tap'
import { scan } from '../support/qr.js'
import { BROWSER, startListening, startService, startWithAdmin } from '../support/service.js'

const THEME = ':root { --accent: #123456 } /* é */'
const LOGO =
  '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 8 8"><rect width="8" height="8" fill="#ff0000"/></svg>'

t.test('the brand folder restyles all that a visitor sees', async (t) => {
  const BRAND_DIR = t.testdir({
    'theme.css': Buffer.from(`\ufeff${THEME}`, 'utf16le'),
    'logo.svg': LOGO,
    errors: { '404.html': '<h1>Our own page</h1>' },
  })
  const { anyone, admin, link } = await startWithAdmin(t, { BRAND_DIR })
  await link({ code: 'open' })
  await link({ code: 'gone', disabled: true })
  await link({ code: 'ask', confirm: true })
  await link({ code: 'locked', password: 'open sesame' })
  const report = new URL((await admin.post('/v1/reports', { name: 'Spring' })).body.url).pathname
  for (const path of ['/open+', '/gone', '/ask', '/locked', report]) {
    const { text } = await anyone.get(path, BROWSER)
    t.strictSame([text.includes(THEME), text.includes(btoa(LOGO))], [true, true], path)
  }
  t.matchStrict(await anyone.get('/nothing', BROWSER), { status: 404, text: '<h1>Our own page</h1>' })
  t.matchStrict(await anyone.get('/nothing'), { status: 404, body: { code: 'not-found' } })
  t.equal((await anyone.get('/-/brand.css')).text, THEME)
  t.equal((await anyone.get('/-/logo')).text, LOGO)
  const { text, colourAt } = await scan((await admin.get('/v1/links/open/qr?format=png&logo=true')).bytes)
  t.matchStrict([text, colourAt(128, 128)], [/\/open$/, 'ff0000'])
})

t.test("what the folder lacks is Waypost's own", async (t) => {
  const plain = await startService(t)
  const branded = await startService(t, { BRAND_DIR: t.testdir({}) })
  for (const path of ['/nothing', '/-/logo'])
    t.equal((await branded.anyone.get(path, BROWSER)).text, (await plain.anyone.get(path, BROWSER)).text)
  t.matchStrict(branded.logs.join(), 'nothing is restyled')
})

t.test('a wrong folder stops the start', async (t) => {
  const root = t.testdir({
    file: '',
    fake: { 'logo.png': 'GIF89a' },
    big: { 'logo.svg': LOGO.padEnd(300_000) },
  })
  const causes = {
    absent: /ENOENT/,
    file: /ENOTDIR/,
    fake: /logo\.png that is no such image/,
    big: /over 256 KiB/,
  }
  for (const [name, cause] of Object.entries(causes))
    await t.rejects(
      startService(t, { BRAND_DIR: join(root, name) }),
      new RegExp(`BRAND_DIR.*${cause.source}`),
    )
})

const LEGAL_LINKS = JSON.stringify({ 'Privacy <b>': 'https://example.org/privacy?a=1&b=$&' })
const FOOTER =
  '<footer class="legal">\n<a href="https://example.org/privacy?a=1&#38;b=$&#38;" rel="noreferrer" dir="auto">Privacy &#60;b&#62;</a>\n</footer>\n'

t.test('the legal links end every page that a visitor sees', async (t) => {
  const { anyone, admin, link } = await startListening(t, { LEGAL_LINKS })
  await link({ code: 'open' })
  await link({ code: 'gone', disabled: true })
  await link({ code: 'ask', confirm: true })
  await link({ code: 'locked', password: 'open sesame' })
  await link({ code: 'bad' })
  await admin.patch('/v1/links/bad', { blocked: true })
  const report = new URL((await admin.post('/v1/reports', { name: 'Spring' })).body.url).pathname
  const ofLinks = ['/open+', '/gone', '/ask', '/locked', '/locked+', '/bad', '/nothing', '/%zz']
  for (const path of [...ofLinks, report, '/-/reports/none', '/-/report', '/-/report?sent=true'])
    t.ok((await anyone.get(path, BROWSER)).text.endsWith(`${FOOTER}</body>\n</html>\n`), path)
})

t.test("an operator's page gets the legal links, and replaces a warning only by its name", async (t) => {
  const errors = { '410.html': '<h1>Over</h1>', de: { '410-taken-down.html': '<body>Gesperrt</BODY>' } }
  const { anyone, admin, link } = await startWithAdmin(t, { BRAND_DIR: t.testdir({ errors }), LEGAL_LINKS })
  await link({ code: 'gone', disabled: true })
  await link({ code: 'bad' })
  await admin.patch('/v1/links/bad', { blocked: true })
  t.equal((await anyone.get('/gone', BROWSER)).text, `<h1>Over</h1>${FOOTER}`)
  t.matchStrict((await anyone.get('/bad', BROWSER)).text, '<h1>This link was taken down</h1>')
  t.equal(
    (await anyone.get('/bad', { ...BROWSER, 'accept-language': 'de' })).text,
    `<body>Gesperrt${FOOTER}</BODY>`,
  )
})
