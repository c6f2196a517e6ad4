import t from 'tap'
import { launchBrowser } from '../support/browser.js'
import { startDashboard } from '../support/dashboard.js'
import { addTotp, totpCode } from '../support/factors.js'
import { PASSWORD, startWithAdmin } from '../support/service.js'

const browser = await launchBrowser(t)

t.test('an admin who must have a second factor adds a passkey, and signs in with it', async (t) => {
  const view = await startDashboard(t, browser, (t) => startWithAdmin(t, { REQUIRE_SECOND_FACTOR: 'admins' }))
  const { page, dialog, field, button, shows, inspect, go, expectRefusals } = view
  const devTools = await page.context().newCDPSession(page)
  await devTools.send('WebAuthn.enable')
  await devTools.send('WebAuthn.addVirtualAuthenticator', {
    options: {
      protocol: 'ctap2',
      transport: 'internal',
      hasResidentKey: true,
      hasUserVerification: true,
      isUserVerified: true,
    },
  })
  await page.goto('/-/')
  await button('Add a passkey').waitFor()
  await inspect('add-factor-first')
  await button('Add a passkey').click()
  await field('Name', dialog).fill('Laptop')
  await field('Current password', dialog).fill(PASSWORD)
  await button('Continue', dialog).click()
  await page.locator('.side nav').waitFor()
  t.equal(
    await dialog.getByRole('listitem').count(),
    10,
    'the recovery codes outlast the page that made them',
  )
  await inspect('recovery-codes')
  await button('Close', dialog).click()

  await page.context().clearCookies()
  await page.reload()
  await button('Use a passkey').click()
  await go('Account', 'Security')
  await shows('Laptop')
  await shows('This session')
  await inspect('security')
  expectRefusals(403)
})

t.test('an authenticator app is set up, and then asked for at sign-in and by a reset link', async (t) => {
  const view = await startDashboard(t, browser)
  const { page, dialog, field, button, shows, inspect, admin, signUp, expectRefusals } = view
  await page.goto('/-/#/security')
  await button('Set up an app').click()
  await field('Current password', dialog).fill(PASSWORD)
  await button('Continue', dialog).click()
  const secret = (await dialog.locator('code').textContent()).replaceAll(' ', '')
  await inspect('totp')
  await field('One-time code', dialog).fill(totpCode(secret))
  await button('Switch on', dialog).click()
  await button('Close', dialog).click()
  await shows('10 codes are left.')

  await page.context().clearCookies()
  await page.reload()
  await field('Email').fill(admin.user.email)
  await field('Password').fill(PASSWORD)
  await button('Sign in').click()
  await field('One-time code').fill(totpCode(secret, 9))
  await button('Sign in').click()
  await shows('This code is wrong')
  await inspect('sign-in-code')
  await field('One-time code').fill(totpCode(secret, 1))
  await button('Sign in').click()
  await shows('This session')

  const ann = await signUp('ann')
  const { recoveryCodes } = await addTotp(ann)
  await page.goto((await (await page.request.post(`/v1/users/${ann.user.id}/reset`)).json()).url)
  await field('New password').fill('another long one')
  await button('Set password').click()
  await field('One-time code').fill(recoveryCodes[0])
  await inspect('reset-code')
  await button('Set password').click()
  await page.locator('.side nav').waitFor()
  expectRefusals(401)
})
