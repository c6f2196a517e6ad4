import type { BackupStatus } from '../../schemas/backups.js'
import { call } from '../api.js'
import { dotted, moment } from '../format.js'
import { LOCALE, t } from '../language.js'
import { useLoad } from '../load.js'
import { Await, Card } from '../parts/display.js'
import { Problem } from '../parts/form.js'

const WATCH_EVERY_MS = 5000

function size(bytes: number): string {
  const [unit, perUnit] = bytes < 1e6 ? ['kilobyte', 1e3] : ['megabyte', 1e6]
  return (bytes / perUnit).toLocaleString(LOCALE, { style: 'unit', unit, maximumSignificantDigits: 3 })
}

function plan({ schedule, running, nextAt }: BackupStatus): string {
  if (running) return t('A backup is being made.')
  if (!schedule) return t('No backups are scheduled. The operator switches them on with BACKUP_DIR.')
  return nextAt ? t('Next backup: {time}', { time: moment(nextAt) }) : t('A backup is due.')
}

function Status({ status }: { status: BackupStatus }) {
  const { lastSuccess, lastFailure, failuresInARow } = status
  return (
    <div class="stack wrap">
      {lastFailure && failuresInARow > 0 && (
        <Problem
          text={dotted([
            t('The last try failed: {time}', { time: moment(lastFailure.at) }),
            lastFailure.machine,
            lastFailure.message,
          ])}
        />
      )}
      {lastSuccess && (
        <p>
          <strong>{t('Last good backup: {time}', { time: moment(lastSuccess.at) })}</strong>
          <br />
          <small>{dotted([size(lastSuccess.bytes), lastSuccess.machine, lastSuccess.file])}</small>
        </p>
      )}
      <p>{plan(status)}</p>
    </div>
  )
}

export function BackupsPage() {
  const loaded = useLoad('backups', () => call('GET /v1/backups', {}), WATCH_EVERY_MS)
  return (
    <Card title={t('Backups')}>
      <Await loaded={loaded}>{(status) => <Status status={status} />}</Await>
    </Card>
  )
}
