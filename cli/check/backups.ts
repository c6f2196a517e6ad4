import { refuseUnusableFolder } from '../../plugins/features/operations/backup/folder.js'
import type { Settings } from '../../plugins/platform/settings.js'
import { type Finding, ok } from './findings.js'

export function* checkBackupDir({ backups }: Settings): Generator<Finding, void, void> {
  if (!backups) return
  refuseUnusableFolder(backups.dir)
  yield ok(`${backups.dir} can be written`)
}
