import t from 'tap'
import { launchBrowser } from '../support/browser.js'
import { startDashboard } from '../support/dashboard.js'
import { startSharing } from '../support/reports.js'

const browser = await launchBrowser(t)

t.test('dialogs say what a change does to reports, webhooks and links', async (t) => {
  const team = await startDashboard(t, browser, startSharing)
  const { admin, id, member, join, link, shared, share } = team
  const { page, dialog, field, button, shows, inspect } = team
  const open = (label, name) => button(label, page.getByRole('row', { name })).click()
  await admin.put(member(admin), { role: 'owner' })
  for (const tag of ['spring', 'private', 'other']) await shared({ code: tag, tags: [tag] })
  await share({ name: 'For the agency', tag: 'spring' })
  await share({ name: 'Emptied', tag: 'unused' })

  await page.goto(`/-/#/tags?w=${id}`)
  await open('Rename or merge', /spring/)
  await shows('“For the agency” will follow the tag', dialog)
  await field('New name').fill('private')
  await shows('“For the agency” will show all links of both tags', dialog)
  await inspect('tag-merge')
  await button('Cancel').click()
  await open('Rename or merge', /private/)
  await field('New name').fill('spring')
  await shows('“For the agency” will show all links of both tags', dialog)
  await field('New name').fill('unused')
  await shows('“Emptied” will show all links of both tags', dialog)
  await field('New name').fill('other')
  await button('Merge').waitFor()
  t.notOk((await dialog.textContent()).includes('report'))
  await button('Cancel').click()

  await link({ code: 'personal' }, await join('eve', 'editor'))
  await page.goto(`/-/#/members?w=${id}`)
  for (const [label, row] of [
    ['Change role', /ann@/],
    ['Remove', /ann@/],
    ['Leave', /\(you\)/],
  ]) {
    await open(label, row)
    await shows('webhooks that they chose pause until another owner confirms them', dialog)
    if (label === 'Change role') await inspect('owner-role')
    await button('Cancel').click()
  }
  await open('Remove', /eve@/)
  t.notOk((await dialog.textContent()).includes('webhooks'))
  await button('Cancel').click()

  await page.goto('/-/#/users')
  await open('Delete', /eve@/)
  await button('Delete', dialog).click()
  await shows('Choose who gets their links', dialog)
  t.strictSame(
    (await field('Hand them to').getByRole('option').allTextContents()).filter((text) => text.includes('@')),
    ['admin (admin@example.com)', 'ann (ann@example.com)'],
  )
  await inspect('user-delete')
})

t.test('a link that a file manages says so in the list, on its page and in the editor', async (t) => {
  const { page, admin, dialog, button, shows, inspect, expectRefusals } = await startDashboard(t, browser)
  await admin.post('/v1/sync', {
    name: 'acme/handbook:links.yaml',
    links: [{ code: 'docs', url: 'https://example.com/' }],
  })
  await page.goto('/-/')
  await shows('From a file')
  await page.goto('/-/#/link?code=docs')
  await shows('The file “acme/handbook:links.yaml” manages this link')
  await inspect('managed-link')
  await button('Edit').click()
  await shows('Its next sync will undo an edit', dialog)
  await inspect('managed-editor')
  expectRefusals()
})
