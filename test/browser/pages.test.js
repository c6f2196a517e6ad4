import { once } from 'node:events'
import { createServer } from 'node:http'
import t from 'tap'
import { launchBrowser, openPage } from '../support/browser.js'
import { startWithAdmin } from '../support/service.js'

const browser = await launchBrowser(t)
const { admin, link, listen } = await startWithAdmin(t)
const base = await listen()

t.test('what visitors see', async (t) => {
  const { page, field, shows, inspect, expectRefusals } = await openPage(t, browser, base)
  await link({ code: 'over', disabled: true })
  await link({ code: 'long', url: `https://example.com/${'long/'.repeat(60)}` })
  await link({ code: 'a/locked', url: 'https://example.com/inside', password: 'sesame' })
  for (const [name, path, status, text] of [
    ['404', '/nothing-here', 404, 'There is no link here'],
    ['410', '/over', 410, 'This link has ended'],
    ['preview', '/long+', 200, 'Where this link leads'],
    ['withheld', '/a/locked+', 200, 'A private link'],
  ]) {
    t.equal((await page.goto(path)).status(), status)
    await shows(text)
    await inspect(name)
  }
  await page.getByRole('link', { name: 'Open the link' }).click()
  await field('Password').fill('wrong')
  await page.keyboard.press('Enter')
  await shows('That password is wrong')
  await inspect('password')
  expectRefusals(404, 410, 403)

  // The browser would follow the redirect, so its destination is on this machine.
  const destination = createServer((_request, reply) => reply.end('You are inside'))
  await once(destination.listen(0, '127.0.0.1'), 'listening')
  t.teardown(() => destination.close().closeAllConnections())
  const inside = `http://127.0.0.1:${destination.address().port}`
  await admin.patch('/v1/links/a%2Flocked', { url: `${inside}/inside` })
  await field('Password').fill('sesame')
  await page.keyboard.press('Enter')
  await shows('You are inside')
})

t.test('the API reference and GraphiQL work from local files', async (t) => {
  const { page, shows, expectRefusals } = await openPage(t, browser, base, admin.token)
  const save = (name) =>
    process.env.SCREENSHOTS && page.screenshot({ path: `${process.env.SCREENSHOTS}/${name}.png` })
  await page.goto('/-/docs')
  await page.getByText('Read your account').click()
  await page.getByRole('button', { name: 'Execute' }).click()
  await shows('admin@example.com')
  await save('docs')

  await page.goto('/-/graphiql')
  await page
    .locator('.graphiql-query-editor .CodeMirror')
    .evaluate((editor) => editor.CodeMirror.setValue('{ me { email } }'))
  await page.getByRole('button', { name: /Execute query/ }).click()
  await shows('admin@example.com')
  await save('graphiql')
  expectRefusals()
})
