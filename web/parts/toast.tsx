import { useEffect } from 'preact/hooks'
import { asApiError } from '../api.js'
import { refresh } from '../load.js'
import { createStore } from '../store.js'
import { IconButton } from './icon.js'

interface Toast {
  text: string
  isProblem?: boolean
  undo?: () => Promise<string>
}

const SHOWN_MS = 8000
const toast = createStore<Toast | undefined>(undefined)
const running = new Set<string>()

/** Confirms a change, and shows its result everywhere. */
export function confirmDone(text: string, undo?: Toast['undo']): void {
  toast.set({ text, undo })
  refresh()
}

/** Runs an action that has no form, and says how it went. A second click on the same `name` meanwhile does nothing. */
export function act(name: string, work: () => Promise<string | void>): void {
  if (running.has(name)) return
  running.add(name)
  void work()
    .then(
      (text) => text && confirmDone(text),
      (failure) => toast.set({ text: asApiError(failure).message, isProblem: true }),
    )
    .finally(() => setTimeout(() => running.delete(name), 300))
}

export function Toasts() {
  const shown = toast.use()
  const { undo } = shown ?? {}
  useEffect(() => {
    // A problem or an offer to undo stays until it is dismissed.
    const timer =
      shown && !shown.isProblem && !undo ? setTimeout(() => toast.set(undefined), SHOWN_MS) : undefined
    return () => clearTimeout(timer)
  }, [shown])
  return (
    <div class="toasts" role="status">
      {shown && (
        <div class={shown.isProblem ? 'toast problem' : 'toast'}>
          <span class="wrap">{shown.text}</span>
          {undo && (
            <button class="small" onClick={() => act('undo', undo)}>
              Undo
            </button>
          )}
          <IconButton name="close" label="Dismiss" onClick={() => toast.set(undefined)} />
        </div>
      )}
    </div>
  )
}
