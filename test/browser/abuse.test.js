import t from 'tap'
import { sendReport } from '../support/abuse.js'
import { launchBrowser, openPage } from '../support/browser.js'
import { HTML, LONG, startDashboard } from '../support/dashboard.js'
import { startWithAdmin } from '../support/service.js'

const browser = await launchBrowser(t)
const LEGAL_LINKS = JSON.stringify({
  Privacy: 'https://example.org/privacy',
  Imprint: 'https://example.org/',
})

t.test('a visitor reports a link without script, an admin blocks it, and visitors are warned', async (t) => {
  const admin = await startDashboard(t, browser, (t) => startWithAdmin(t, { LEGAL_LINKS }))
  const { base, link, anyone } = admin
  await link({ code: 'prize', url: LONG })
  const { shortUrl } = await link({ code: 'menu' })
  await Promise.all(['a', 'b', 'c'].map((text) => sendReport(anyone, { link: shortUrl, text })))

  const visitor = await openPage(t, browser, base, undefined, { javaScriptEnabled: false })
  await visitor.page.goto('/prize+')
  await visitor.page.getByRole('link', { name: 'Report this link' }).click()
  await visitor.field('What is wrong with it?').selectOption('Phishing or fraud')
  await visitor.field('Details (optional)').fill(`It asks for my PIN.\n${HTML}`)
  await visitor.button('Send the report').click()
  await visitor.shows('Thank you')
  visitor.expectRefusals()

  const entry = (code) => admin.page.getByRole('group', { name: `/${code}` })
  await admin.page.goto('/-/')
  await admin.go('Administration', 'Moderation')
  await admin.shows(HTML, entry('prize'))
  await admin.inspect('abuse-queue')
  await admin.button('Dismiss the reports', entry('menu')).click()
  await entry('menu').waitFor({ state: 'detached' })
  await admin.button('Block', entry('prize')).click()
  await admin.field('Reason', admin.dialog).fill('A fake bank')
  await admin.button('Block', admin.dialog).click()
  await entry('prize').waitFor({ state: 'detached' })
  await admin.page.getByRole('table').getByRole('link', { name: '/prize' }).click()
  await admin.shows('Visitors get a warning')
  await admin.shows('Blocked by an admin: A fake bank')
  await admin.inspect('blocked-link')

  await admin.page.goto('/-/report')
  await admin.inspect('report-form')
  await admin.page.goto('/prize')
  await admin.shows('This link was taken down')
  await admin.inspect('taken-down')
  admin.expectRefusals(410)
})
