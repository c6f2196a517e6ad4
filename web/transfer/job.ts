// The import that the user is working on. It lives outside the page, so that it goes on while they look at another.
import { useEffect, useState } from 'preact/hooks'
import type { ImportReport } from '../../schemas/transfer.js'
import { type ApiError, asApiError } from '../api.js'
import { type Progress, upload } from './upload.js'

export interface Job {
  file?: File
  options: Record<string, string>
  dryRun: boolean
  /** The file's headings, from the last reply that had them. */
  headings: string[]
  progress?: Progress
  report?: ImportReport
  /** The failed rows, as CSV. */
  problems?: Blob
  error?: ApiError
}

let job: Job = { options: {}, dryRun: true, headings: [] }
let running: AbortController | undefined
const watchers = new Set<(job: Job) => void>()

export const isImporting = ({ dryRun, progress }: Job): boolean => !dryRun && progress !== undefined

addEventListener('beforeunload', (event) => isImporting(job) && event.preventDefault())

function run(next: Job): void {
  if (isImporting(job) || !next.file) return
  running?.abort()
  const { signal } = (running = new AbortController())
  function show(state: Partial<Job>): void {
    if (signal.aborted) return
    job = { ...next, ...state }
    for (const watcher of watchers) watcher(job)
  }
  show({ progress: { label: 'Sending' } })
  upload(next.file, { ...next.options, dryRun: next.dryRun }, signal, (progress) => show({ progress })).then(
    (outcome) => show({ ...outcome, headings: outcome.report.columns.map(({ heading }) => heading) }),
    (failure) => {
      const error = asApiError(failure)
      show({ error, headings: error.body.errors?.[0]?.choices ?? next.headings })
    },
  )
}

export const preview = (file: File | undefined): void =>
  run({ file, options: {}, dryRun: true, headings: [] })
export const setOption = (name: string, value: string): void =>
  run({ file: job.file, options: { ...job.options, [name]: value }, dryRun: true, headings: job.headings })
export const confirm = (): void =>
  run({ file: job.file, options: job.options, dryRun: false, headings: job.headings })

export function useJob(): Job {
  const [state, setState] = useState(job)
  useEffect(() => {
    watchers.add(setState)
    setState(job)
    return () => void watchers.delete(setState)
  }, [])
  return state
}
