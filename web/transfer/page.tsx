import { useState } from 'preact/hooks'
import { href } from '../address.js'
import { apiUrl } from '../api.js'
import { explainBriefly } from '../errors.js'
import { linkCount } from '../format.js'
import { t } from '../language.js'
import { Card, Heading } from '../parts/display.js'
import { Download } from '../parts/download.js'
import { Problem } from '../parts/form.js'
import { useSession } from '../session.js'
import { Columns } from './columns.js'
import { confirm, isImporting, preview, useJob } from './job.js'
import { Options } from './options.js'
import { Outcome } from './outcome.js'

function Import() {
  const { isAdmin } = useSession()
  const job = useJob()
  const [over, setOver] = useState(false)
  const { file, dryRun, progress, report, error } = job
  const changes = report ? report.created + report.updated : 0

  const drag = (isOver: boolean) => (event: DragEvent) => {
    event.preventDefault()
    setOver(isOver)
    if (event.type === 'drop') preview(event.dataTransfer?.files[0])
  }
  const pick = ({ currentTarget: input }: { currentTarget: HTMLInputElement }) => {
    preview(input.files?.[0])
    // So that the same file can be picked again once it is mended.
    input.value = ''
  }

  return (
    <Card title={t('Import')}>
      <label
        class={over ? 'drop over' : 'drop'}
        onDragOver={drag(true)}
        onDragLeave={drag(false)}
        onDrop={drag(false)}
      >
        <input class="unseen" type="file" disabled={isImporting(job)} onChange={pick} />
        <strong class="wrap">{file?.name ?? t('Drop a file here, or choose one')}</strong>
        <div class="fine">
          {t('An export from Shlink, YOURLS, Bitly, Dub, Kutt or Waypost, a spreadsheet, or a list of URLs')}
        </div>
      </label>
      {error && <Problem text={explainBriefly(error)} />}
      {file && (dryRun || error) && (
        <>
          <Options job={job} isAdmin={isAdmin} />
          <Columns job={job} />
        </>
      )}
      {progress && (
        <label>
          {progress.label}
          <progress
            key={progress.share === undefined}
            {...(progress.share !== undefined && { value: progress.share })}
          />
        </label>
      )}
      {report && (
        <>
          <div class="row">
            <p role="status">
              <strong>{dryRun ? t('Nothing is stored yet. This would happen:') : t('Done:')}</strong>{' '}
              {t(
                '{created, number} created, {updated, number} updated, {skipped, number} skipped, {failed, number} failed.',
                {
                  created: report.created,
                  updated: report.updated,
                  skipped: report.skipped,
                  failed: report.failed,
                },
              )}{' '}
              {report.warned > 0 &&
                t('{count, plural, one {# warning.} other {# warnings.}}', { count: report.warned })}
            </p>
            {dryRun && changes > 0 && (
              <button class="primary" onClick={confirm}>
                {t('Import {links}', { links: linkCount(changes) })}
              </button>
            )}
            {!dryRun && <a href={href('')}>{t('See your links')}</a>}
          </div>
          <Outcome report={report} problems={job.problems} dryRun={dryRun} />
        </>
      )}
    </Card>
  )
}

export const TransferPage = () => (
  <>
    <Heading title={t('Import and export')} />
    {useSession().canEdit && <Import />}
    <Card title={t('Export')}>
      <p class="soft">
        {t(
          'CSV opens in a spreadsheet. JSON Lines holds everything, for editors password hashes too, for moving to another Waypost.',
        )}
      </p>
      <div class="row">
        <Download class="button" href={apiUrl('/v1/export', { format: 'csv' })}>
          {t('Download {format}', { format: 'CSV' })}
        </Download>
        <Download class="button" href={apiUrl('/v1/export', { format: 'ndjson' })}>
          {t('Download {format}', { format: 'JSON Lines' })}
        </Download>
        <Download class="button" href={apiUrl('/v1/export', { format: 'yaml' })}>
          {t('Download {format}', { format: 'YAML (waypost sync)' })}
        </Download>
      </div>
    </Card>
  </>
)
