import t from 'tap'
import { launchBrowser } from '../support/browser.js'
import { openDashboard } from '../support/dashboard.js'
import { startMailpit } from '../support/mailpit.js'
import { freePort } from '../support/process.js'
import { PASSWORD, startWithAdmin } from '../support/service.js'

const browser = await launchBrowser(t)

t.test(
  'an admin who forgot their password gets back in, chooses their emails and invites someone',
  async (t) => {
    const mailpit = await startMailpit(t)
    const port = await freePort()
    const base = `http://127.0.0.1:${port}`
    const { app, db } = await startWithAdmin(t, { ...mailpit.env, PUBLIC_URL: base })
    await app.listen({ host: '127.0.0.1', port })
    const { page, field, button, shows, inspect, dialog, go, expectRefusals } = await openDashboard(
      t,
      browser,
      base,
    )

    await page.goto('/-/')
    await field('Email').fill('admin@example.com')
    await button('Forgot your password?').click()
    await page.locator('form:last-of-type [name=email]:focus').press('Enter')
    await shows('a link is on its way')
    await inspect('forgot-password')
    await page.goto(/http\S+/.exec((await mailpit.nth('admin@example.com')).text)[0])
    await field('New password').fill(`new ${PASSWORD}`)
    await button('Set password').click()

    await go('Account')
    await field('A summary of visits, each Monday').check()
    await field('Abuse was reported').uncheck()
    await button('Save', page.getByRole('region', { name: 'Emails to you' })).click()
    await shows('Your choices are saved.')
    t.hasStrict(await db.collection('mail_choices').findOne(), { weeklySummary: true, abuseReports: false })
    await inspect('email-choices')

    await page.goto('/-/#/users')
    await button('Invite someone').click()
    await field('Email', dialog).fill('new@example.com')
    await inspect('invite-by-email')
    await button('Make the invitation').click()
    await shows('An email is on its way to new@example.com.')
    t.ok((await mailpit.nth('new@example.com')).token)
    expectRefusals()
  },
)
