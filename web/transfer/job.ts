// The import that the user is working on. It lives outside the page, so that it goes on while they look at another.
import type { ImportReport } from '../../schemas/transfer.js'
import { type ApiError, asApiError } from '../api.js'
import { createStore } from '../store.js'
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

const store = createStore<Job>({ options: {}, dryRun: true, headings: [] })
let running: AbortController | undefined

export const isImporting = ({ dryRun, progress }: Job): boolean => !dryRun && progress !== undefined

addEventListener('beforeunload', (event) => isImporting(store.get()) && event.preventDefault())

function run(next: Job): void {
  if (isImporting(store.get()) || !next.file) return
  running?.abort()
  const { signal } = (running = new AbortController())
  function show(state: Partial<Job>): void {
    if (!signal.aborted) store.set({ ...next, ...state })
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
  run({
    file: store.get().file,
    options: { ...store.get().options, [name]: value },
    dryRun: true,
    headings: store.get().headings,
  })
export const confirm = (): void =>
  run({ file: store.get().file, options: store.get().options, dryRun: false, headings: store.get().headings })

export const useJob = store.use
