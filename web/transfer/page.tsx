import { useEffect, useState } from 'preact/hooks'
import type { ImportReport } from '../../schemas/transfer.js'
import { href } from '../address.js'
import { type ApiError, apiUrl, asApiError } from '../api.js'
import { counted, number } from '../format.js'
import { domainOptions, useDomains } from '../links/filters.js'
import { Card, Table } from '../parts/display.js'
import { Field, Fold, Problem, Select } from '../parts/form.js'
import { type Progress, upload } from './upload.js'

const CHOICES = {
  dateOrder: [
    'Dates',
    [
      ['', 'Find out from the file'],
      ['dmy', 'Day first: 31/12'],
      ['mdy', 'Month first: 12/31'],
    ],
  ],
  delimiter: [
    'Columns are parted by',
    [
      ['', 'Find out from the file'],
      ['comma', 'Commas'],
      ['semicolon', 'Semicolons'],
      ['tab', 'Tabs'],
      ['none', 'Nothing: one URL a line'],
    ],
  ],
  onConflict: [
    'If a code is taken',
    [
      ['', 'Report it'],
      ['skip', 'Skip the row'],
      ['overwrite', 'Overwrite my link'],
    ],
  ],
} as const
const COLUMNS = {
  urlColumn: ['Column of destinations', 'Its heading or number'],
  codeColumn: ['Column of codes', 'Its heading or number, or “none”'],
} as const

/** The end of a refusal names a query parameter, where this page has a control. */
const OPTION_ADVICE = /[:?] [^:?]*\b(dateOrder|delimiter|urlColumn|codeColumn)\b[^:?]*$/

function Outcome({ report, dryRun }: { report: ImportReport; dryRun: boolean }) {
  const { created, updated, skipped, failed, errors, ignoredColumns } = report
  return (
    <>
      <p role="status">
        <strong>{dryRun ? 'Nothing is stored yet. This would happen:' : 'Done:'}</strong> {number(created)}{' '}
        created, {number(updated)} updated, {number(skipped)} skipped, {number(failed)} failed.
      </p>
      {ignoredColumns.length > 0 && <p class="fine wrap">Not used: {ignoredColumns.join(', ')}</p>}
      <Table
        label="Rows with problems"
        headings={['Row', 'Problem']}
        rows={errors.slice(0, 100).map(({ row, message }) => [row, message])}
      />
      {errors.length > 100 && <p class="fine">These are the first 100 problems.</p>}
    </>
  )
}

function Import() {
  const domains = useDomains()
  const [job, setJob] = useState<{ file?: File; options: Record<string, string>; dryRun: boolean }>({
    options: {},
    dryRun: true,
  })
  const [state, setState] = useState<{ progress?: Progress; report?: ImportReport; error?: ApiError }>({})
  const [over, setOver] = useState(false)
  const { file, options, dryRun } = job
  const { progress, report, error } = state
  const importing = !dryRun && Boolean(progress)

  useEffect(() => {
    if (!file) return
    const stop = new AbortController()
    const show = (next: typeof state) => void (stop.signal.aborted || setState(next))
    setState({ progress: { label: 'Sending' } })
    upload(file, { ...options, dryRun }, stop.signal, (next) => show({ progress: next })).then(
      (result) => show({ report: result }),
      (failure) => show({ error: asApiError(failure) }),
    )
    // A real import goes on when the user leaves this page.
    return () => void (dryRun && stop.abort())
  }, [job])

  const choose = (chosen: File | undefined) =>
    chosen && !importing && setJob({ file: chosen, options: {}, dryRun: true })
  const set = (name: string) => (value: string) =>
    setJob({ file, options: { ...options, [name]: value }, dryRun: true })
  const drag = (isOver: boolean) => (event: DragEvent) => {
    event.preventDefault()
    setOver(isOver)
    if (event.type === 'drop') choose(event.dataTransfer?.files[0])
  }
  const pick = ({ currentTarget: input }: { currentTarget: HTMLInputElement }) => {
    choose(input.files?.[0])
    // So that the same file can be picked again once it is mended.
    input.value = ''
  }
  const changes = report ? report.created + report.updated : 0

  return (
    <Card title="Import">
      <label
        class={over ? 'drop over' : 'drop'}
        onDragOver={drag(true)}
        onDragLeave={drag(false)}
        onDrop={drag(false)}
      >
        <input class="unseen" type="file" onChange={pick} />
        <strong class="wrap">{file?.name ?? 'Drop a file here, or choose one'}</strong>
        <div class="fine">
          An export from Shlink, YOURLS, Bitly, Dub, Kutt or Waypost, a spreadsheet, or a list of URLs
        </div>
      </label>
      <Problem
        error={
          error?.body.errors
            ? new Error(`${error.message.replace(OPTION_ADVICE, '')}. Settle it below.`)
            : error
        }
      />
      {file && !importing && (
        <Fold title="How to read it" open={Boolean(error?.body.errors) || Object.keys(options).length > 0}>
          <div class="columns">
            {Object.entries(CHOICES).map(([name, [label, choices]]) => (
              <Select
                key={name}
                label={label}
                name={name}
                value={options[name] ?? ''}
                options={[...choices]}
                onChange={set(name)}
              />
            ))}
            {Object.entries(COLUMNS).map(([name, [label, hint]]) => (
              <Field
                key={name + file.name}
                label={label}
                name={name}
                hint={hint}
                defaultValue={options[name]}
                onChange={(event) => set(name)(event.currentTarget.value)}
              />
            ))}
            {domains.length > 0 && (
              <Select
                label="Domain"
                name="domain"
                value={options.domain ?? ''}
                options={domainOptions(domains, 'Default')}
                onChange={set('domain')}
              />
            )}
          </div>
        </Fold>
      )}
      {progress && (
        <label>
          {progress.label}…
          <progress
            key={progress.share === undefined}
            {...(progress.share !== undefined && { value: progress.share })}
          />
        </label>
      )}
      {report && <Outcome report={report} dryRun={dryRun} />}
      {report && dryRun && changes > 0 && (
        <div>
          <button
            class="primary"
            onClick={() => {
              setState({ progress: { label: 'Sending' } })
              setJob({ ...job, dryRun: false })
            }}
          >
            Import {counted(changes, 'link')}
          </button>
        </div>
      )}
      {report && !dryRun && (
        <p>
          <a href={href('')}>See your links</a>
        </p>
      )}
    </Card>
  )
}

export const TransferPage = () => (
  <>
    <h1>Import and export</h1>
    <Import />
    <Card title="Export">
      <p class="soft">
        CSV opens in a spreadsheet. JSON Lines holds everything, password hashes too, for moving to another
        Waypost.
      </p>
      <div class="row">
        <a class="button" href={apiUrl('/v1/export', { format: 'csv' })} download>
          Download CSV
        </a>
        <a class="button" href={apiUrl('/v1/export', { format: 'ndjson' })} download>
          Download JSON Lines
        </a>
      </div>
    </Card>
  </>
)
