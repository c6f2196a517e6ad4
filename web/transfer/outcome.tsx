import type { Link } from '../../schemas/links.js'
import type { FileFormat, ImportReport } from '../../schemas/transfer.js'
import { explainReason } from '../errors.js'
import { dotted, moment, number, ruleCount } from '../format.js'
import { t } from '../language.js'
import { saveFile } from '../parts/download.js'
import { Table } from '../parts/table.js'
import { fieldLabel } from './columns.js'

const SHOWN = 100
const FORMATS: Record<FileFormat, string> = {
  csv: 'CSV',
  mysql: 'CSV (MySQL)',
  list: t('a list of URLs'),
  xlsx: 'xlsx',
  json: 'JSON',
  ndjson: 'JSON Lines',
}

const termsOf = ({ disabled, hasPassword, startsAt, expiresAt, maxVisits, rules }: Link) =>
  dotted([
    disabled && t('Disabled'),
    hasPassword && t('Password'),
    startsAt && t('From {time}', { time: moment(startsAt) }),
    expiresAt && t('Until {time}', { time: moment(expiresAt) }),
    maxVisits && t('Cap {visits}', { visits: number(maxVisits) }),
    rules.length > 0 && ruleCount(rules.length),
  ]) || t('Active')

function Notes({ label, notes, total }: { label: string; notes: ImportReport['warnings']; total: number }) {
  if (notes.length === 0) return null
  const shown = notes.slice(0, SHOWN)
  return (
    <>
      <h3>{label}</h3>
      <Table
        label={label}
        headings={[t('Row'), t('What happens')]}
        rows={shown.map((note) => [note.row ?? t('All'), explainReason(note)])}
      />
      {total > shown.length && (
        <p class="fine">
          {t('These are the first {shown, number} of {total, number}.', { shown: shown.length, total })}
        </p>
      )}
    </>
  )
}

export function Outcome({
  report,
  problems,
  dryRun,
}: {
  report: ImportReport
  problems?: Blob
  dryRun: boolean
}) {
  const { format, encoding, columns, sample, warnings, warned, errors, failed } = report
  // A lost password is among the warnings too.
  const failures = errors.filter(({ code }) => code !== 'password-missing')
  return (
    <>
      <h3>
        {t('Read as {format}', {
          format: format === 'xlsx' ? FORMATS[format] : `${FORMATS[format]} (${encoding})`,
        })}
      </h3>
      {!dryRun && (
        <ul class="mapping" aria-label={t('Columns')}>
          {columns.map(({ heading, field, readAs }, index) => (
            <li key={index} class={field ? 'wrap' : 'wrap soft'}>
              <strong>{heading}</strong> → {fieldLabel(readAs ?? field)}
            </li>
          ))}
        </ul>
      )}
      <Table
        label={t('First links')}
        headings={[
          t('Short link'),
          t('Destination'),
          t('Title and tags'),
          t('Date made'),
          t('Visits'),
          t('State'),
        ]}
        rows={sample.map((link) => [
          `${link.domain ?? ''}/${link.code}`,
          link.url,
          [link.title, ...link.tags].filter(Boolean).join(' · '),
          moment(link.createdAt),
          number(link.visits.total),
          termsOf(link),
        ])}
      />
      <Notes label={t('Warnings')} notes={warnings} total={warned} />
      <Notes label={t('Rows that fail')} notes={failures} total={failed} />
      {problems && (
        <div class="row">
          <button onClick={() => saveFile(problems, 'problems.csv')}>{t('Download the failed rows')}</button>
          <span class="fine">{t('Mend them in a spreadsheet, and import that file.')}</span>
        </div>
      )}
    </>
  )
}
