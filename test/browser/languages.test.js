import { readFileSync } from 'node:fs'
import { parse, TYPE } from '@formatjs/icu-messageformat-parser'
import { printAST } from '@formatjs/icu-messageformat-parser/printer.js'
import t from 'tap'
import { launchBrowser, openPage } from '../support/browser.js'
import { startDashboard } from '../support/dashboard.js'
import { projectPath } from '../support/process.js'
import { AGENTS } from '../support/service.js'

const browser = await launchBrowser(t)
const url = 'https://例.example/'

t.test('a link is made, refused, changed, counted and brought back in German', async (t) => {
  const view = await startDashboard(t, browser, undefined, { locale: 'de-DE' })
  const { page, anyone, admin, dialog, field, button, shows, inspect, go, choose } = view
  await page.goto('/-/')
  await button('Mit Optionen').click()
  await field('Ziel', dialog).fill('ftp://example.com/')
  await field('Code').fill('frühling')
  await button('Link erstellen').click()
  await shows(/http.*https/, dialog.getByRole('alert'))
  t.notMatch(await dialog.getByRole('alert').textContent(), /valid|parameter/)
  await inspect('german-editor')
  await field('Ziel', dialog).fill('example.com/')
  await button('Link erstellen').click()
  await shows('1 Link')

  const visits = Array.from({ length: 1000 }, () => ({
    at: new Date().toISOString(),
    country: 'DE',
    userAgent: AGENTS.firefox,
  }))
  await admin.post('/v1/links/frühling/visits', { offset: 0, visits })
  await anyone.get('/frühling', { 'user-agent': AGENTS.iphone })
  await go('Statistik')
  for (const text of ['1.001', 'Deutschland', 'Länder']) await shows(text, page.getByRole('main'))
  await inspect('german-statistics')

  await go('Links')
  await choose('Mehr zu frühling', 'Löschen')
  await button('Rückgängig').click()
  await page.locator('.list li').waitFor()
  await inspect('german-links')

  await go('Konto')
  await field('Sprache').selectOption('fr')
  await button('Speichern').click()
  await page.getByRole('link', { name: 'Statistiques' }).waitFor()
  t.equal(await page.getAttribute('html', 'lang'), 'fr', "the account's language overrides the browser's")
  view.expectRefusals(400)
})

t.test("a visitor's pages read from right to left in Arabic", async (t) => {
  const { admin, link, base } = await startDashboard(t, browser)
  await link({ code: 'locked', password: 'sesame' })
  await link({ code: 'button', confirm: true })
  await link({ code: 'plain' })
  const report = (await admin.post('/v1/reports', { name: 'تقرير' })).body.url
  const { page, inspect } = await openPage(t, browser, base, undefined, { locale: 'ar-EG' })
  for (const [name, path] of Object.entries({
    missing: '/missing',
    password: '/locked',
    button: '/button',
    preview: '/plain+',
    report: new URL(report).pathname,
  })) {
    await page.goto(path)
    t.equal(await page.evaluate(() => getComputedStyle(document.body).direction), 'rtl')
    await inspect(`arabic-${name}`)
  }
})

/** In wide letters, which take about twice the room. So whatever has ordinary ones is not from the catalogue. */
function widened(parts) {
  const wide = (letter) => String.fromCodePoint(letter.codePointAt(0) + 0xfee0)
  for (const part of parts) {
    if (part.type === TYPE.literal) part.value = part.value.replace(/[a-z]/gi, wide)
    for (const inner of [part.children, ...Object.values(part.options ?? {}).map(({ value }) => value)])
      widened(inner ?? [])
  }
  return parts
}

function latinWords() {
  const texts = [...document.querySelectorAll('body *')]
    .filter((element) => !element.closest('code, pre, kbd, noscript, [translate=no], [name=zone]'))
    .flatMap((element) => [
      ...['aria-label', 'title', 'placeholder', 'alt'].map((name) => element.getAttribute(name) ?? ''),
      ...[...element.childNodes].flatMap((node) => (node.nodeType === Node.TEXT_NODE ? node.data : [])),
    ])
  return [document.title, ...texts].flatMap((text) => text.match(/[a-z]{3,}/gi) ?? [])
}

/** The test's own data, and names that no language translates. */
const NAMES = `Waypost admin example com http https localhost fsq visits Asia Katmandu Kathmandu
  iOS Android Windows macOS Linux Chrome Safari PNG SVG CSV JSON Lines YAML waypost sync DNS lightMyRequest
  English Deutsch espa fran ais portugu`.split(/\s+/)

t.test(
  'in a long pseudo-language, every screen fits and has no text from outside the catalogue',
  async (t) => {
    const view = await startDashboard(t, browser, undefined, { locale: 'zh-CN' })
    const { page, anyone, admin, link, dialog } = view
    const { pages, dashboard } = JSON.parse(readFileSync(projectPath('public/languages/zh.json'), 'utf8'))
    const messages = Object.keys({ ...pages, ...dashboard }).map((text) => [
      text,
      printAST(widened(parse(text))),
    ])
    await page.route('**/languages/zh*.json', (route) =>
      route.fulfill({ json: { direction: 'ltr', dashboard: Object.fromEntries(messages) } }),
    )
    const rules = [{ when: { os: ['iOS'], country: ['DE'] }, url }]
    await link({ code: '一', url, title: '题', tags: ['签'], maxVisits: 5, rules })
    await link({ code: '二', url })
    await anyone.get(encodeURI('/一'), { 'user-agent': AGENTS.iphone, from: '8.8.8.8' })
    await anyone.get(encodeURI('/无'))
    await admin.patch('/v1/batch', { filter: { tag: '签' }, set: { notes: '注' } })
    await admin.delete(encodeURI('/v1/links/二'))
    await admin.post('/v1/keys', { name: '钥' })
    await admin.post('/v1/domains', { host: '域.example' })
    await admin.post('/v1/blocklist', { host: '坏.example' })
    const { id: team } = (await admin.post('/v1/workspaces', { name: '队' })).body
    const { id: hook } = (await admin.post('/v1/webhooks', { url, events: ['visits'], disabled: true })).body

    const wrong = []
    async function check(place) {
      await page.waitForLoadState('networkidle')
      await page.waitForFunction(() => document.querySelector('h1') && !document.querySelector('.loading'))
      const words = (await page.evaluate(latinWords)).filter((word) => !NAMES.includes(word))
      if (words.length > 0) wrong.push(`${place}: ${[...new Set(words)].join(' ')}`)
      for (const width of [390, 1200]) {
        await page.setViewportSize({ width, height: 800 })
        const isTooWide = await page.evaluate(() =>
          [document.documentElement, ...document.querySelectorAll('dialog[open]')].some(
            (element) => element.scrollWidth > element.clientWidth,
          ),
        )
        if (isTooWide) wrong.push(`${place} is wider than ${width} px`)
      }
    }
    const places = [
      ...[
        '',
        'link?code=一',
        'stats',
        'conversions',
        'tags',
        'activity',
        'trash',
        'import',
        'settings',
        'security',
        'keys',
        'webhooks',
      ],
      ...[`webhook?id=${hook}`, 'users', 'workspaces', 'domains', 'moderation', 'misses', 'backups'],
      ...['members', 'workspace', 'rules'].map((place) => `${place}?w=${team}`),
    ]
    for (const place of places) {
      await page.goto(`/-/#/${place}`)
      await check(place)
      for (const opener of await page.locator('main .row > button.primary[type=button]').all()) {
        await opener.click()
        await check(`a dialog of ${place}`)
        await page.keyboard.press('Escape')
      }
    }

    await page.goto('/-/#/')
    await page.locator('.filters .popup button').click()
    await check('the filters')
    await page.keyboard.press('Escape')
    await page.locator('.list li a').first().press('e')
    await dialog.waitFor()
    for (const section of await dialog.locator('details.section > summary').all()) await section.click()
    await check('the editor')
    await page.keyboard.press('Escape')
    await page.locator('.list li [type=checkbox]').check()
    await check('a selection')
    t.strictSame(wrong, [])

    await page.evaluate(() => document.querySelector('main').append('Hardcoded'))
    await check('a mistake')
    t.strictSame(wrong.slice(-1), ['a mistake: Hardcoded'])
  },
)
