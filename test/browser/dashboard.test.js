import { readFileSync } from 'node:fs'
import t from 'tap'
import { launchBrowser, openPage } from '../support/browser.js'
import { projectPath } from '../support/process.js'
import { AGENTS, eventually, PASSWORD, startService, startWithAdmin } from '../support/service.js'

const browser = await launchBrowser(t)
const HTML = '<img src=x onerror=alert(1)>'
const LONG = `https://example.com/${'a-very-long-path/'.repeat(40)}`

async function start(t, starter = startWithAdmin) {
  const service = await starter(t)
  const base = (await service.listen()).replace('127.0.0.1', 'localhost')
  const view = await openPage(t, browser, base, service.admin?.token)
  const rows = view.page.getByRole('list', { name: 'Links' }).getByRole('listitem')
  const listed = async (count) =>
    t.ok(await eventually(async () => (await rows.count()) === count), `${count} links are listed`)
  return { ...service, ...view, base, rows, listed, dialog: view.page.getByRole('dialog') }
}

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
  await page.getByAltText(/^QR code/).waitFor()
  await tabTo('Copy')
  await shows('Copied')
  t.matchStrict(await page.evaluate(() => navigator.clipboard.readText()), new RegExp(`^${base}/\\w{6}$`))
  await tabTo('Delete')
  await keyboard.press('Escape')
  t.ok(
    await eventually(() =>
      page.evaluate(
        () => document.activeElement.textContent === 'Delete' && !document.querySelector('dialog'),
      ),
    ),
    'focus returns from a dialog',
  )
  await tabTo('Statistics')
  await shows('No visits yet')
  await inspect('statistics-empty')
  await tabTo('Settings')
  await shows('No keys yet')
  await inspect('settings-empty')
  await tabTo('Sign out')
  await button('Sign in').waitFor()
  await type('admin@example.com', 'wrong password')
  await shows('The email or the password is wrong')
  await inspect('sign-in')
  await keyboard.press('ControlOrMeta+a')
  await type(PASSWORD)
  await shows('Signed in as admin@example.com')
  expectRefusals(401)
})

t.test('shortening with every option', async (t) => {
  const { page, admin, link, field, button, shows, inspect, listed, expectRefusals } = await start(t)
  await admin.post('/v1/domains', { host: 'go.example' })
  await link({ code: 'taken', domain: 'go.example' })
  await page.goto('/-/')
  await field('Destination').fill('https://example.com/a?x=a%2Bb&utm_source=old#top')
  for (const fold of ['Options', 'Dates, cap and password', 'Campaign (UTM)', 'Rules'])
    await page.getByText(fold, { exact: true }).click()
  await field('Domain').selectOption('go.example')
  await button('Add a rule').click()
  await field('Kind of condition').selectOption('os')
  await button('Add condition').click()
  for (const [label, text] of Object.entries({
    Code: 'taken',
    Tags: 'a, b',
    Expires: '2999-01-01T12:00',
    'Visit cap': '5',
    Password: 'sesame',
    Source: 'a poster',
    System: 'BeOS',
    'Send to': 'example.com/ios',
  }))
    await field(label).fill(text)
  await button('Shorten').click()
  await shows('This must be one of')
  t.equal(await field('System').getAttribute('aria-invalid'), 'true')
  await field('System').fill('iOS')
  await button('Shorten').click()
  await shows('This is taken.')
  t.ok(
    await eventually(() => field('Code').evaluate((input) => input === document.activeElement), 2000),
    'the focus goes to the field with the error',
  )
  await inspect('shorten-options')
  await field('Code').fill('')
  await button('Shorten').dblclick()
  await listed(2)
  const { items } = (await admin.get('/v1/links')).body
  t.equal(items.length, 2, 'a double click makes one link')
  t.hasStrict(items[0], {
    url: 'https://example.com/a?x=a%2Bb&utm_source=a%20poster#top',
    domain: 'go.example',
    tags: ['a', 'b'],
    expiresAt: '2999-01-01T06:15:00.000Z',
    maxVisits: 5,
    hasPassword: true,
    rules: [{ when: { os: ['iOS'] }, url: 'https://example.com/ios' }],
  })
  await inspect('shorten-done')
  expectRefusals(400, 409)
})

t.test('finding, paging and changing links', async (t) => {
  const { page, anyone, admin, link, rows, listed, dialog, field, button, shows, inspect, expectRefusals } =
    await start(t)
  await admin.post('/v1/domains', { host: 'go.example' })
  await admin.post('/v1/batch', {
    links: Array.from({ length: 27 }, (_, index) => ({
      code: `n${index}`,
      url: `https://example.com/${index}`,
      domain: index === 3 ? 'go.example' : null,
    })),
  })
  const odd = await link({
    code: 'x'.repeat(150),
    url: LONG,
    title: HTML,
    tags: [HTML],
    expiresAt: '2999-01-01T00:00:12.345Z',
  })
  await anyone.get('/n7')
  await page.goto('/-/')
  await listed(25)
  await page.getByRole('link', { name: 'Next' }).click()
  await listed(3)
  await page.getByRole('link', { name: 'Previous' }).click()
  await field('Sort').selectOption('-visits')
  await shows('/n7', rows.first())
  await field('On domain').selectOption('go.example')
  await listed(1)
  await page.goBack()
  await field('Search').pressSequentially('n1', { delay: 30 })
  await listed(11)
  await page.reload()
  await listed(11)
  t.equal(await field('Search').inputValue(), 'n1')

  for (const code of ['n10', 'n11']) await field(`Select ${code}`).check()
  await button('Tag selected').click()
  await field('Tags', dialog).fill('pair')
  await button('Add tags').click()
  await field('Tag').selectOption('pair')
  await listed(2)
  await button('Delete selected').click()
  await inspect('delete')
  await button('Delete', dialog).click()
  await shows('No link matches')
  await page.getByRole('link', { name: 'Clear the filters' }).click()

  await rows.getByRole('link', { name: HTML }).click()
  await listed(1)
  await inspect('links-long')
  await button('Disable').click()
  await shows('Disabled')
  await button('Edit').click()
  await field('Destination', dialog).fill('nonsense')
  await button('Save').click()
  await shows('This is not an address')
  await inspect('edit')
  await field('Destination', dialog).fill('example.com/edited')
  await button('Save').click()
  await shows('https://example.com/edited')
  t.hasStrict((await admin.get(`/v1/links/${odd.code}`)).body, {
    title: HTML,
    disabled: true,
    expiresAt: odd.expiresAt,
  })
  t.equal(await page.locator('img[src=x]').count(), 0)
  expectRefusals(400)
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
  await shows(/^2 visits in 30 days, Asia\/Kath?mandu time/)
  for (const text of ['United States', `https://news.example/${HTML}`]) await shows(text)
  await page.locator('.chart canvas').waitFor()
  await inspect('link')
  await field('Visitors').selectOption('exclude')
  await button('24 hours').click()
  await shows(/^1 visit in 24 hours/)
  await page.getByRole('link', { name: 'Statistics' }).click()
  await shows(/^3 visits in/)
  await inspect('statistics')
  await field('Tag').selectOption('print')
  await shows(/^2 visits in/)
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
  t.equal((await admin.get('/v1/links/sale')).body.expiresAt, '2031-04-03T00:00:00.000Z')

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
  await shows('Url is not valid!')
  await inspect('import-report')
  await button('Import 20,000 links').click()
  await page.getByRole('progressbar', { name: /Importing/ }).waitFor()
  await page.getByRole('link', { name: 'Settings' }).click()
  await page.getByRole('link', { name: 'Import', exact: true }).click()
  await shows('Done: 20,000 created')
  const [problems] = await Promise.all([
    page.waitForEvent('download'),
    button('Download the failed rows').click(),
  ])
  t.matchStrict(readFileSync(await problems.path(), 'utf8'), /Row 2: Url is not valid.*,not a url\r\n$/)

  const cyrillic = Buffer.concat([
    Buffer.from('ref;url;title;created;secret\nm1;example.com/m;'),
    Buffer.from([0xec, 0xe5, 0xed, 0xfe]),
    Buffer.from(';2024-07-01 12:00;x'),
  ])
  await page.locator('[type=file]').setInputFiles({ name: 'old.csv', mimeType: 'text/csv', buffer: cyrillic })
  await shows('The codes could be in ref')
  await field('Column of codes').selectOption('ref')
  await shows('does not say its encoding')
  await field('Encoding').selectOption('windows-1251')
  await field('Time zone of its dates').selectOption('Asia/Tokyo')
  await shows('1 Jul 2024, 08:45')
  await shows('меню')
  await shows('ref → code')
  await inspect('import-preview')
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
  const { page, anyone, dialog, field, button, shows, inspect, expectRefusals } = await start(t)
  await anyone.get('/mnu')
  await page.goto('/-/#/settings')
  const card = (name) => page.getByRole('region', { name })
  async function submit(opener, values, action) {
    await opener.click()
    for (const [label, text] of Object.entries(values)) await field(label, dialog).fill(text)
    await button(action, dialog).click()
  }
  await field('Current password').fill(PASSWORD)
  await field('New password').fill('another password')
  await button('Change password').click()
  await shows('Changed.')
  await submit(button('New key'), { Name: HTML }, 'Create key')
  const withKey = anyone.with({ 'x-api-key': await page.locator('code').textContent() })
  t.equal((await withKey.get('/v1/me')).status, 200)
  await submit(
    button('New user'),
    { Name: 'Second', Email: 'second@example.com', Password: PASSWORD },
    'Save',
  )
  await shows('second@example.com')
  await submit(button('New domain'), { Host: 'go.example', 'Its root leads to': LONG }, 'Save')
  await shows('go.example', card('Domains').getByRole('table'))
  await inspect('settings')

  await submit(button('Revoke'), {}, 'Revoke')
  await shows('No keys yet')
  t.equal((await withKey.get('/v1/me')).status, 401)
  await submit(button('Delete', card('Users')).first(), {}, 'Delete')
  await shows('This is the last admin')
  await button('Cancel').click()
  await page.getByRole('link', { name: 'Make this a link' }).click()
  await field('Destination').fill('example.com/menu')
  await button('Shorten').click()
  await page.getByAltText(/^QR code/).waitFor()
  t.equal((await anyone.get('/mnu')).location, 'https://example.com/menu')
  expectRefusals(412)
})

t.test('an ended session leads to sign-in and back, with what was typed', async (t) => {
  const { page, admin, link, dialog, field, button, shows, expectRefusals } = await start(t)
  await link({ code: 'a', tags: ['kept'] })
  await page.goto('/-/#/?tag=kept')
  await button('Edit').click()
  await field('Title', dialog).fill('Typed before')
  await admin.post('/logout')
  await button('Save').click()
  await shows('Your session has ended')
  await page.keyboard.type(`${PASSWORD}\n`)
  await shows('Typed before', page.getByRole('listitem'))
  t.matchStrict(page.url(), /#\/\?tag=kept$/)
  expectRefusals(401)
})

t.test('the first load is small, under a strict policy', async (t) => {
  const { page, shows } = await start(t)
  const reply = await page.goto('/-/')
  t.matchStrict(reply.headers()['content-security-policy'], /^default-src 'self'(?!.*unsafe)/)
  await shows('No links yet')
  const bytes = await page.evaluate(() =>
    performance.getEntries().reduce((sum, { transferSize = 0 }) => sum + transferSize, 0),
  )
  t.ok(bytes > 10_000 && bytes < 100_000, `${bytes} bytes`)
})
