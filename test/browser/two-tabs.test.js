import { setTimeout as sleep } from 'node:timers/promises'
import t from 'tap'
import { launchBrowser } from '../support/browser.js'
import { startDashboard } from '../support/dashboard.js'
import { PASSWORD } from '../support/service.js'

const browser = await launchBrowser(t)

const open = (t) => startDashboard(t, browser)

t.test('an edit and a tagging keep what was changed meanwhile', async (t) => {
  const { admin, link, page, dialog, field, button, choose, shows, inspect } = await open(t)
  await link({ code: 'a', tags: ['kept', 'dropped'] })
  await page.goto('/-/')
  const stored = async () =>
    (await dialog.waitFor({ state: 'detached' }), await admin.get('/v1/links/a')).body

  await choose('More for a', 'Edit')
  await field('Title', dialog).fill('Mine')
  await admin.patch('/v1/links/a', { url: 'https://example.com/newer', tags: ['kept', 'dropped', 'theirs'] })
  await button('Remove dropped').click()
  await field('Tags', dialog).fill('mine')
  await button('Save').click()
  await shows('https://example.com/ → https://example.com/newer', dialog.getByRole('alert'))
  t.strictSame(
    [await field('Title', dialog).inputValue(), (await admin.get('/v1/links/a')).body.title],
    ['Mine', null],
  )
  await inspect('edit-conflict')
  await button('Save').click()
  const { url, title, tags } = await stored()
  t.strictSame([url, title, tags], ['https://example.com/newer', 'Mine', ['kept', 'theirs', 'mine']])

  await field('Select a').check()
  await button('Tag').click()
  await admin.patch('/v1/links/a', { tags: ['other'] })
  await field('Tags', dialog).fill('added')
  await button('Change 1 link').click()
  t.strictSame((await stored()).tags, ['other', 'added'])
})

t.test("renaming a user does not undo another admin's disabling", async (t) => {
  const { admin, signUp, page, field, button } = await open(t)
  const { user } = await signUp('bo')
  await page.goto('/-/#/settings')
  await button('Edit', page.getByRole('row', { name: /bo@/ })).click()
  await admin.patch(`/v1/users/${user.id}`, { disabled: true })
  await field('Name', page.getByRole('dialog')).fill('Bob')
  await button('Save').click()
  await page.getByRole('dialog').waitFor({ state: 'detached' })
  t.hasStrict((await admin.get('/v1/users')).body.items[1], { userName: 'Bob', disabled: true })
})

t.test('Shorten after the sign-in has ended asks for it, and then makes the link', async (t) => {
  const { admin, page, field, button, shows } = await open(t)
  await page.goto('/-/')
  await shows('No links yet')
  await page.context().clearCookies()
  await field('URL to shorten').fill('example.com/late')
  await button('Shorten').click()
  await shows('Your session has ended')
  await field('Password', page.getByRole('main')).first().fill(PASSWORD)
  await button('Sign in').click()
  await shows('https://example.com/late')
  t.equal((await admin.get('/v1/links?all=true')).body.items.length, 1)
})

t.test('a sign-out that fails says that the user is still signed in', async (t) => {
  const { page, choose, shows, inspect } = await open(t)
  await page.goto('/-/')
  await page.route('**/logout', (route) => route.abort())
  await choose('Account of admin', 'Sign out')
  await shows('You are still signed in')
  await inspect('sign-out-failed')
})

t.test('a double tap on the password form of a one-time link arrives', async (t) => {
  const { admin, link, base, page, field } = await open(t)
  await link({ code: 'once', url: 'https://example.com/prize', maxVisits: 1, password: 'sesame' })
  const statuses = []
  await page.goto('/once')
  // The first answer is slow, so the browser drops it for the second. Neither is followed, since it leads off this machine.
  await page.route(`${base}/once`, async (route) => {
    const status = (await route.fetch({ maxRedirects: 0 })).status()
    if (statuses.push(status) === 1) await sleep(1000)
    await route.fulfill({ body: `Answered ${status}` }).catch(() => undefined)
  })
  await field('Password').fill('sesame')
  await page.evaluate(() => {
    document.forms[0].requestSubmit()
    setTimeout(() => document.forms[0].requestSubmit(), 400)
  })
  await page.getByText('Answered').waitFor()
  t.strictSame(statuses, [303, 303])
  t.equal((await admin.get('/v1/once/count')).body.data, 1)
})
