import { readFileSync } from 'node:fs'
import t from 'tap'
import { launchBrowser } from '../support/browser.js'
import { HTML, LONG, startDashboard } from '../support/dashboard.js'
import { projectPath } from '../support/process.js'
import { AGENTS, eventually, PASSWORD, startService } from '../support/service.js'

const browser = await launchBrowser(t)
const start = (t, starter) => startDashboard(t, browser, starter)

t.test('a first run, by keyboard alone', async (t) => {
  const { page, inspect, shows, button, expectRefusals, base } = await start(t, startService)
  const { keyboard } = page
  const type = async (...texts) => {
    for (const [index, text] of texts.entries())
      await keyboard.type(text).then(() => keyboard.press(index < texts.length - 1 ? 'Tab' : 'Enter'))
  }
  async function tabTo(name) {
    for (let count = 0; count < 40; count++) {
      await keyboard.press('Tab')
      if ((await page.evaluate(() => document.activeElement.textContent)) === name)
        return keyboard.press('Enter')
    }
    throw new Error(`Tab does not reach ${name}`)
  }

  await page.goto('/')
  await shows('Create the first account')
  await inspect('first-run')
  await type('Admin', 'admin@example.com', PASSWORD)
  await shows('No links yet')
  await inspect('links-empty')
  await type('example.com/first')
  await shows('is ready and copied')
  t.matchStrict(await page.evaluate(() => navigator.clipboard.readText()), new RegExp(`^${base}/\\w{6}$`))
  await tabTo('Statistics')
  await shows(/^0$/, page.locator('.headlines .total').first())
  await inspect('statistics-empty')
  await tabTo('Account')
  await shows('Signed in as')
  await tabTo('API keys')
  await shows('No keys yet')
  await inspect('settings-empty')
  await tabTo('Admin')
  await keyboard.press('ArrowDown')
  await keyboard.press('Enter')
  await button('Sign in').waitFor()
  await type('admin@example.com', 'wrong password')
  await shows('The email or the password is wrong')
  await inspect('sign-in')
  await keyboard.press('ControlOrMeta+a')
  await type(PASSWORD)
  await shows('No keys yet')
  expectRefusals(401)
})

t.test('statistics of a link, a tag and the account', async (t) => {
  const { page, anyone, link, field, button, shows, inspect, expectRefusals } = await start(t)
  await link({ code: 'a', url: LONG, title: HTML, tags: ['print'] })
  await link({ code: 'b' })
  await anyone.get('/a', {
    'user-agent': AGENTS.iphone,
    referer: `https://news.example/${HTML}`,
    from: '8.8.8.8',
  })
  await anyone.get('/a', { 'user-agent': AGENTS.curl, referer: LONG })
  await anyone.get('/b', { 'user-agent': AGENTS.firefox })
  await page.goto('/-/')
  await page.getByRole('link', { name: /\/a$/ }).click()
  const total = (count) => shows(new RegExp(`^${count}$`), page.locator('.headlines .total').first())
  await total(1)
  await button(/^More options/).click()
  t.matchStrict(await field('Time zone').inputValue(), /^Asia\/Kath?mandu$/)
  for (const text of ['United States', 'news.example']) await shows(text)
  await page.locator('.chart canvas').waitFor()
  await inspect('link')
  await field('Visitors').selectOption('include')
  await button('24 hours').click()
  await total(2)
  await page.getByRole('link', { name: 'Statistics' }).click()
  await total(2)
  await inspect('statistics')
  await field('Tag').selectOption('print')
  await total(1)
  expectRefusals()
})

t.test('an import is checked, settled and confirmed, and an export downloads', async (t) => {
  const { page, admin, field, button, shows, inspect, expectRefusals } = await start(t)
  await page.goto('/-/#/import')
  await page.locator('[type=file]').setInputFiles(projectPath('test/fixtures/import/ambiguous-dates.csv'))
  await shows('could have the day or the month first')
  await inspect('import-ambiguous')
  await field('Dates').selectOption('dmy')
  await shows('Nothing is stored yet')
  t.strictSame((await admin.get('/v1/links')).body.items, [])
  await button('Import 1 link').click()
  await shows('Done: 1 created')
  t.equal((await admin.get('/v1/links/sale')).body.expiresAt, '2031-04-03T23:59:59.999Z')

  const dataTransfer = await page.evaluateHandle(() => {
    const transfer = new DataTransfer()
    transfer.items.add(
      new File(
        [`url\nnot a url\n${Array.from({ length: 20_000 }, (_, row) => `example.com/${row}`).join('\n')}`],
        'dropped.csv',
      ),
    )
    return transfer
  })
  await page.locator('.drop').dispatchEvent('drop', { dataTransfer })
  await shows('This is not an address such as')
  await inspect('import-report')
  await button('Import 20,000 links').click()
  await page.getByRole('progressbar', { name: /Importing/ }).waitFor()
  await page.getByRole('link', { name: 'Account' }).click()
  await page.getByRole('link', { name: 'Import and export' }).click()
  await shows('Done: 20,000 created')
  const [problems] = await Promise.all([
    page.waitForEvent('download'),
    button('Download the failed rows').click(),
  ])
  t.matchStrict(readFileSync(await problems.path(), 'utf8'), /Row 2: Url is not valid.*,not a url\r\n$/)

  const cyrillic = Buffer.concat([
    Buffer.from('ref;url;title;created;secret;Kasta\nm1;example.com/m;'),
    Buffer.from([0xec, 0xe5, 0xed, 0xfe]),
    Buffer.from(';2024-07-01 12:00;x;2031-05-06 10:00'),
  ])
  await page.locator('[type=file]').setInputFiles({ name: 'old.csv', mimeType: 'text/csv', buffer: cyrillic })
  await shows('The codes could be in ref')
  await field('Column of codes').selectOption('ref')
  await shows('does not say its encoding')
  // The second choice comes before the first one's file is sent.
  const held = []
  await page.route('**/v1/me', (route) => held.push(route), { times: 1 })
  await field('Encoding').selectOption('windows-1251')
  await eventually(() => held.length)
  await field('Time zone of its dates').selectOption('Asia/Tokyo')
  await held[0].continue()
  await shows('1 Jul 2024, 08:45')
  await shows('меню')
  t.equal(await field('ref').locator(':checked').textContent(), 'Found: Code or short link')
  await shows(/Kasta.*It has values, and is not used/)
  await inspect('import-preview')
  await field('Kasta').selectOption('Expiry')
  await field('secret').selectOption('Leave it out')
  await page.getByRole('cell', { name: 'Until 6 May 2031, 06:45', exact: true }).waitFor()
  await field('title').selectOption('Code or short link')
  await shows('/меню')
  t.equal(await field('Column of codes').inputValue(), '', 'the later choice replaces the earlier')
  const [download] = await Promise.all([
    page.waitForEvent('download'),
    page.getByText('Download CSV').click(),
  ])
  t.equal(
    readFileSync(await download.path(), 'utf8')
      .trim()
      .split('\n').length,
    20_002,
  )
  expectRefusals(400)
})

t.test('settings: password, keys, users, domains and missed paths', async (t) => {
  const { page, anyone, dialog, field, button, shows, inspect, go, expectRefusals } = await start(t)
  await anyone.get('/mnu')
  await page.goto('/-/#/security')
  async function submit(opener, values, action) {
    await opener.click()
    for (const [label, text] of Object.entries(values)) await field(label, dialog).fill(text)
    await button(action, dialog).click()
  }
  await field('Current password').fill(PASSWORD)
  await field('New password').fill('another password')
  await button('Change password').click()
  await shows('Changed.')
  await inspect('account')
  await go('Account', 'API keys')
  await submit(button('New key'), { Name: HTML }, 'Create key')
  const withKey = anyone.with({ 'x-api-key': await page.locator('code').textContent() })
  t.equal((await withKey.get('/v1/me')).status, 200)
  await inspect('keys')
  await submit(button('Revoke'), {}, 'Revoke')
  await shows('No keys yet')
  t.equal((await withKey.get('/v1/me')).status, 401)

  await go('Administration')
  await submit(
    button('New user'),
    { Name: 'Second', Email: 'second@example.com', Password: PASSWORD },
    'Save',
  )
  await shows('second@example.com')
  await inspect('users')
  await submit(button('Delete', page.getByRole('row', { name: /admin@/ })), {}, 'Delete')
  await shows('last admin')
  await button('Cancel').click()
  await go('Administration', 'Domains')
  await submit(button('New domain'), { Host: 'go.example', 'Its root leads to': LONG }, 'Save')
  await shows('go.example', page.getByRole('table'))
  await inspect('domains')
  await go('Administration', 'Missed paths')
  await page.getByRole('link', { name: 'Make this a link' }).click()
  await field('Destination').fill('example.com/menu')
  await button('Create link').click()
  await shows('/mnu is ready')
  t.equal((await anyone.get('/mnu')).location, 'https://example.com/menu')

  await anyone.get('/meun')
  await go('Administration', 'Missed paths')
  await button('Add an alias', page.getByRole('row', { name: /meun/ })).click()
  await field('Search, or paste a short link', dialog).fill('mnu')
  await dialog
    .getByRole('combobox')
    .selectOption(await dialog.getByRole('option', { name: /mnu/ }).getAttribute('value'))
  await inspect('missed-path-as-alias')
  await button('Save', dialog).click()
  await shows('None yet')
  t.equal((await anyone.get('/meun')).location, 'https://example.com/menu')
  expectRefusals(412)
})

t.test('an ended session leads to sign-in and back, with what was typed', async (t) => {
  const { page, admin, link, dialog, field, button, shows, choose, endSignInAt, expectRefusals } =
    await start(t)
  await link({ code: 'a', tags: ['kept'] })
  await page.goto('/-/#/?tag=kept')
  await choose('More for a', 'Edit')
  await field('Title', dialog).fill('Typed before')
  await endSignInAt('PATCH', '/v1/links/a', () => admin.post('/logout'))
  await button('Save').click()
  await shows('Your session has ended')
  await page.keyboard.type(`${PASSWORD}\n`)
  await shows('Typed before', page.getByRole('listitem'))
  t.matchStrict(page.url(), /#\/\?tag=kept$/)
  expectRefusals(401)
})

for (const locale of ['en-GB', 'de-DE', 'zh-CN'])
  t.test(`the first load is small in ${locale}, under a strict policy`, async (t) => {
    const { page, link } = await startDashboard(t, browser, undefined, { locale })
    await link({})
    const reply = await page.goto('/-/')
    t.matchStrict(reply.headers()['content-security-policy'], /^default-src 'self'(?!.*unsafe)/)
    await page.locator('.list li').waitFor()
    const loaded = await page.evaluate(() => performance.getEntries().map((entry) => entry.toJSON()))
    const bytes = loaded.reduce((sum, { transferSize = 0 }) => sum + transferSize, 0)
    t.ok(bytes > 10_000 && bytes < 100_000, `${bytes} bytes`)
    t.strictSame(
      loaded.flatMap(({ name }) => /languages\/(\w+)/.exec(name)?.[1] ?? []),
      locale === 'en-GB' ? [] : [locale.slice(0, 2)],
    )
  })
