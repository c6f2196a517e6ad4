import { ObjectId } from 'mongodb'
import t from 'tap'
import { launchBrowser } from '../support/browser.js'
import { startDashboard } from '../support/dashboard.js'
import { startWithAdmin } from '../support/service.js'

const browser = await launchBrowser(t)

t.test('an owner makes a narrow service key, and an admin sees every key and revokes one', async (t) => {
  const { page, go, inspect, shows, button, field, dialog, admin, anyone, signUp, db } = await startDashboard(
    t,
    browser,
    (t) => startWithAdmin(t, { KEY_MAX_DAYS: '60' }),
  )
  const { id } = (await admin.post('/v1/workspaces', { name: 'Marketing' })).body
  const ann = await signUp('ann')
  await ann.post('/v1/keys', { name: 'Laptop' })
  await db
    .collection('users')
    .updateOne(
      { _id: new ObjectId(ann.user.id) },
      { $set: { outside: '["company","ann"]' }, $unset: { passwordHash: 1 } },
    )

  await page.goto(`/-/#/workspace-keys?w=${id}`)
  await button('New service key').click()
  await field('Name', dialog).fill('Chat bot')
  await field('Only create links', dialog).check()
  await inspect('new-service-key')
  await button('Create key', dialog).click()
  const bot = anyone.with({ 'x-api-key': await page.locator('code').textContent() })
  const [key] = (await admin.get(`/v1/keys?workspace=${id}`)).body.items
  t.strictSame([key.service, key.role, key.scopes], [true, 'editor', ['create']])
  t.equal(Math.round((Date.parse(key.expiresAt) - Date.now()) / 86_400_000), 60)
  await shows('Service key · Editor')
  await inspect('workspace-keys')

  await go('Administration', 'API keys')
  await shows('without a sign-in')
  await inspect('all-keys')
  await button('Revoke', page.getByRole('row', { name: 'Chat bot' })).click()
  await button('Revoke', dialog).click()
  await shows('Revoked Chat bot.')
  t.equal((await bot.post('/v1/links', { url: 'https://example.com/' })).status, 401)
})
