import { mkdirSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import t from 'tap'
import { PAGE_LANGUAGES } from '../../dist/plugins/platform/languages.js'
import { catalogues, problemsIn, usedMessages } from '../../scripts/messages.js'
import { scratchFolder } from '../support/mongod.js'
import { BROWSER, startWithAdmin } from '../support/service.js'

const speaking = (language) => ({ ...BROWSER, 'accept-language': language })
const languageOf = ({ text }) => /<html lang="([\w-]+)"/.exec(text)?.[1] ?? text

/** What a reader sees of a page, piece by piece, but for credits that must stay as their makers wrote them. */
const wordsOn = ({ text }) =>
  text
    .replace(/<(style|script)>.*?<\/\1>|<a [^>]*lang="en".*?<\/a>/gs, '')
    .split(/<[^>]*>/)
    .map((piece) => piece.trim())
    .filter((piece) => /[a-z]{3,} [a-z]{2,}/i.test(piece))

t.test('every page that a visitor sees speaks fourteen languages', async (t) => {
  const { anyone, admin, link } = await startWithAdmin(t)
  await link({ code: 'locked', password: 'sesame' })
  await link({ code: 'button', confirm: true })
  await link({ code: 'plain' })
  await link({ code: 'off', disabled: true })
  await anyone.get('/plain', BROWSER)
  const report = new URL((await admin.post('/v1/reports', { name: '报告' })).body.url).pathname
  t.equal(PAGE_LANGUAGES.length, 14)
  for (const path of ['/missing', '/off', '/locked', '/button', '/plain+', report]) {
    const english = wordsOn(await anyone.get(path, BROWSER))
    t.ok(english.length > 0, path)
    const wrong = []
    for (const language of PAGE_LANGUAGES.slice(1)) {
      const reply = await anyone.get(path, speaking(language))
      const untranslated = wordsOn(reply).filter((piece) => english.includes(piece))
      if (untranslated.length > 0) wrong.push(`${language}: ${untranslated}`)
      if (languageOf(reply) !== language) wrong.push(`${language} is ${languageOf(reply)}`)
      if (/<html[^>]* dir="rtl"/.test(reply.text) !== (language === 'ar'))
        wrong.push(`${language}: direction`)
      if (!/accept-language/i.test(reply.headers.vary)) wrong.push(`${language} could be cached for another`)
    }
    t.strictSame(wrong, [], path)
  }
  const redirect = async (language) => ({
    ...(await anyone.get('/plain', speaking(language))).headers,
    date: '',
  })
  t.strictSame(await redirect('de'), await redirect('en'), 'a redirect is the same in each')
  t.equal((await anyone.get('/missing', { 'accept-language': 'de' })).body.error, 'Not Found')
})

t.test("the browser's best language comes first, then DEFAULT_LANGUAGE", async (t) => {
  const { anyone, admin } = await startWithAdmin(t, { DEFAULT_LANGUAGE: 'fr' })
  for (const [header, language] of Object.entries({
    'de-CH': 'de',
    'sv, pt-BR;q=0.8, en;q=0.5': 'pt',
    'en;q=0.2, ZH-hans': 'zh',
    'en-GB': 'en',
    sv: 'fr',
    '*': 'fr',
    '../..;q=x,,': 'fr',
  }))
    t.equal(languageOf(await anyone.get('/missing', speaking(header))), language, header)
  t.equal(languageOf(await anyone.get('/missing', BROWSER)), 'fr')
  t.strictSame((await anyone.get('/v1/setup', speaking('ja, de;q=0.5'))).body.languages.slice(0, 2), [
    'de',
    'fr',
  ])

  t.equal((await admin.patch('/v1/me', { language: 'zh' })).body.language, 'zh')
  t.equal((await admin.patch('/v1/me', { language: 'sv' })).status, 400)
  t.equal((await admin.patch('/v1/me', { language: null })).body.language, null)
  await t.rejects(startWithAdmin(t, { DEFAULT_LANGUAGE: 'sv' }), /DEFAULT_LANGUAGE.*\bde\b/s)
})

t.test("an operator's own page wins in every language, and may have languages of its own", async (t) => {
  const BRAND_DIR = scratchFolder()
  for (const name of ['404.html', 'de/404.html', 'sv/404.html']) {
    const path = join(BRAND_DIR, 'errors', name)
    mkdirSync(dirname(path), { recursive: true })
    writeFileSync(path, name)
  }
  const { anyone, link } = await startWithAdmin(t, { BRAND_DIR })
  await link({ code: 'off', disabled: true })
  const seen = async (path, language) => languageOf(await anyone.get(path, speaking(language)))
  t.strictSame(await Promise.all(['de', 'sv', 'fr', 'en'].map((language) => seen('/missing', language))), [
    'de/404.html',
    'sv/404.html',
    '404.html',
    '404.html',
  ])
  t.strictSame([await seen('/off', 'de'), await seen('/off', 'sv, fr;q=0.5')], ['de', 'fr'])
})

t.test('a missing, unused or broken message is noticed', async (t) => {
  const used = usedMessages()
  const german = new Map(catalogues()).get('de')
  t.strictSame(problemsIn(german, used), [])
  t.equal(problemsIn({ ...german, mail: {} }, used).length, used.mail.length)
  t.notOk(used.dashboard.includes('Your week in links'))
  t.ok(used.mail.includes('Your week in links'))
  const [withValue] = Object.keys(german.dashboard).filter((message) => message.includes('{name}'))
  for (const [fault, changes] of Object.entries({
    missing: { Links: undefined },
    unused: { 'Nobody says this': 'Niemand sagt das' },
    'without its value': { [withValue]: 'Ohne Namen' },
    unreadable: { [withValue]: '{name' },
  })) {
    const dashboard = JSON.parse(JSON.stringify({ ...german.dashboard, ...changes }))
    t.equal(problemsIn({ ...german, dashboard }, used).length, 1, fault)
  }
})
