import { text } from 'node:stream/consumers'
import t from 'tap'
import { OPERATOR } from '../../dist/plugins/features/access/caller.js'
import { launchBrowser } from '../support/browser.js'
import { startDashboard } from '../support/dashboard.js'

const browser = await launchBrowser(t)

t.test(
  "the Activity page words what concerns accounts, and it and a user's data are downloaded",
  async (t) => {
    const { app, admin, anyone, signUp, page, shows, inspect } = await startDashboard(t, browser)
    async function downloaded(name) {
      const [file] = await Promise.all([
        page.waitForEvent('download'),
        page.getByRole('link', { name }).first().click(),
      ])
      return text(await file.createReadStream())
    }
    const leaver = await signUp('leaver')
    await admin.delete(`/v1/users/${leaver.user.id}`)
    await anyone.post('/login', { email: 'nobody@example.com', password: 'not-it-at-all' })
    const changes = { secondFactor: { from: null, to: 'totp' }, passkey: { from: 'Phone', to: null } }
    const deed = { type: 'user', action: 'updated', name: 'admin', changes }
    await t.rejects(app.audit.recordAround(OPERATOR, deed, () => Promise.reject(new Error('Cut short'))))
    await app.audit.record(OPERATOR, { type: 'session', action: 'deleted', name: 'admin' })

    await page.goto('/-/#/activity?all=1')
    for (const words of ['A deleted user', 'Unknown account', /^Unconfirmed/, 'Authenticator app', 'Ended'])
      await shows(words)
    await inspect('activity-of-accounts')
    await page.goto('/-/#/activity?all=1&action=sign-in-failed')
    await page.getByText('Authenticator app').waitFor({ state: 'detached' })
    t.matchStrict(await downloaded('Download CSV'), /lastAt\r\n.*sign-in-failed.*,1,password,unknown,.*\r\n$/)

    for (const path of ['settings', 'users']) {
      await page.goto(`/-/#/${path}`)
      await shows(path === 'users' ? 'New user' : 'Your data')
      if (path === 'users')
        await page
          .getByRole('row', { name: /admin@/ })
          .getByRole('button', { name: 'Edit' })
          .click()
      t.equal(JSON.parse(await downloaded('Download data')).account.id, admin.user.id)
      await inspect(`data-in-${path}`)
    }
  },
)
