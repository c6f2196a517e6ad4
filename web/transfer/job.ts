// The import that the user is working on. It lives outside the page, so that it goes on while they look at another.
import type { ImportReport } from '../../schemas/transfer.js'
import { type ApiError, asApiError } from '../api.js'
import { t } from '../language.js'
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
  show({ progress: { label: t('Sending…') } })
  upload(next.file, { ...next.options, dryRun: next.dryRun }, signal, (progress) => show({ progress })).then(
    (outcome) => show({ ...outcome, headings: outcome.report.columns.map(({ heading }) => heading) }),
    (failure) => {
      // A later choice replaced this run, which is no fault.
      if (signal.aborted) return
      const error = asApiError(failure)
      show({ error, headings: error.body.errors?.[0]?.choices ?? next.headings })
    },
  )
}

export const preview = (file: File | undefined): void =>
  run({ file, options: {}, dryRun: true, headings: [] })

/** Each pair says the same in two ways, so the later one replaces the earlier. */
const SAME_AS: Record<string, string | undefined> = { urlColumn: 'url', codeColumn: 'code' }
/** Several columns can be these, and the strictest counts. */
const RESTRICTIONS = /^(startsAt|expiresAt|maxVisits|oneTime|password|hasPassword|disabled|enabled|status)$/

export const choicesIn = ({ options }: Job) =>
  new Map(Object.entries(JSON.parse(options.columns || '{}') as Record<string, string | null>))

/** The user's choices, but for one that gives a column this field. */
const choicesWithout = (field: string | null | undefined) =>
  new Map(
    [...choicesIn(store.get())].filter(([, other]) => !other || other !== field || RESTRICTIONS.test(other)),
  )

function change(options: Job['options'], choices: Map<string, string | null>): void {
  const { file, headings } = store.get()
  const columns = choices.size > 0 ? JSON.stringify(Object.fromEntries(choices)) : ''
  run({ file, options: { ...options, columns }, dryRun: true, headings })
}

export function setOption(name: string, value: string): void {
  // These change what the headings are.
  const choices = /^(encoding|delimiter)$/.test(name)
    ? new Map<string, null>()
    : choicesWithout(SAME_AS[name])
  if (SAME_AS[name]) choices.delete(value)
  change({ ...store.get().options, [name]: value }, choices)
}

/** `null` leaves the column out, and `undefined` leaves it to the importer. */
export function setColumn(name: string, field: string | null | undefined): void {
  const choices = choicesWithout(field)
  if (field === undefined) choices.delete(name)
  else choices.set(name, field)
  const options = Object.entries(store.get().options).filter(
    ([option, value]) => !SAME_AS[option] || (SAME_AS[option] !== field && value !== name),
  )
  change(Object.fromEntries(options), choices)
}

export const confirm = (): void =>
  run({ file: store.get().file, options: store.get().options, dryRun: false, headings: store.get().headings })

export const useJob = store.use
