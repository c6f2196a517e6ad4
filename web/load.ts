import { useEffect, useState } from 'preact/hooks'
import { type ApiError, asApiError } from './api.js'

export interface Loaded<T> {
  data?: T
  error?: ApiError
  reload: () => void
}

/** Loads again whenever `key` changes. The last data stays meanwhile, and a late answer is dropped. */
export function useLoad<T>(key: string, load: () => Promise<T>): Loaded<T> {
  const [state, setState] = useState<Omit<Loaded<T>, 'reload'>>({})
  const [round, setRound] = useState(0)
  useEffect(() => {
    let current = true
    load().then(
      (data) => current && setState({ data }),
      (error) => current && setState({ error: asApiError(error) }),
    )
    return () => void (current = false)
  }, [key, round])
  return { ...state, reload: () => setRound((count) => count + 1) }
}
