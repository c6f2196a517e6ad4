import { useEffect, useState } from 'preact/hooks'
import { type ApiError, asApiError } from './api.js'
import { createStore } from './store.js'

export interface Loaded<T> {
  data?: T
  error?: ApiError
}

const version = createStore(0)

/** Loads everything on screen again. Call it after any change. */
export const refresh = (): void => version.set(version.get() + 1)
addEventListener('online', refresh)

/** Gives only what was loaded for this very `question`. During a refresh the last answer stays, and a late one is dropped. */
export function useLoad<T>(question: unknown, load: () => Promise<T>): Loaded<T> {
  const key = JSON.stringify(question)
  const [state, setState] = useState<Loaded<T> & { key?: string; round?: number }>({})
  const round = version.use()
  useEffect(() => {
    let isCurrent = true
    load().then(
      (data) => isCurrent && setState({ key, data }),
      (error) => isCurrent && setState({ key, round, error: asApiError(error) }),
    )
    return () => void (isCurrent = false)
  }, [key, round])
  return state.key === key && (!state.error || state.round === round) ? state : {}
}

/** The value, once it has stopped changing for a moment. */
export function useSettled<T>(value: T, ms = 250): T {
  const [settled, setSettled] = useState(value)
  useEffect(() => {
    const timer = setTimeout(() => setSettled(value), ms)
    return () => clearTimeout(timer)
  }, [JSON.stringify(value)])
  return settled
}
