import { renameSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { launchBrowser } from '../support/browser.js'
import { startDashboard } from '../support/dashboard.js'
import { scratchFolder } from '../support/mongod.js'
import { eventually, startWithAdmin } from '../support/service.js'

const browser = await launchBrowser(t)

t.test('an admin sees the last good backup, and why the next one failed', async (t) => {
  const dir = join(scratchFolder(), 'backups')
  const starter = (t) => startWithAdmin(t, { BACKUP_DIR: dir })
  const { admin, db, page, go, shows, inspect } = await startDashboard(t, browser, starter)
  const whenStatus = (test) => eventually(async () => test((await admin.get('/v1/backups')).body), 40_000)
  await whenStatus(({ lastSuccess }) => lastSuccess)
  await page.goto('/-/')
  await go('Administration', 'Backups')
  await shows('Last good backup')
  await shows('Next backup')

  renameSync(dir, `${dir}-moved`)
  writeFileSync(dir, '')
  await db.collection('backup_schedule').updateOne({}, { $set: { 'lastSuccess.startedAt': new Date(0) } })
  await db.collection('tasks').updateOne({ _id: 'make-backups' }, { $set: { dueAt: new Date(0) } })
  await whenStatus(({ lastFailure }) => lastFailure)
  await page.reload()
  await shows(`BACKUP_DIR must name a folder, but ${dir} is a file`)
  await shows('Last good backup')
  await inspect('backups')
})
