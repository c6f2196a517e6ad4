import { useEffect, useState } from 'preact/hooks'
import { queryString, WORKSPACE } from './api.js'

export type Params = Record<string, string | undefined>

export interface PageProps {
  params: Params
}

type Query = Record<string, string | null | undefined>

export const href = (page: string, params: Query = {}): string =>
  `#/${page}${queryString({ w: WORKSPACE, ...params })}`

function read(): { page: string; params: Params; workspace: string } {
  const [, page = '', query] = /^#\/([^?]*)(.*)/.exec(location.hash) ?? []
  const { w, ...params } = Object.fromEntries(new URLSearchParams(query))
  return { page, params, workspace: w ?? '' }
}

addEventListener('hashchange', () => read().workspace !== WORKSPACE && location.reload())

/** Loads the dashboard anew at this address, and leaves the present one out of the browser's history. */
export function startAt(address: string): void {
  history.replaceState(null, '', address)
  location.reload()
}

/** The page and its filters live in the address, so that Back and bookmarks work. */
export function useAddress() {
  const [address, setAddress] = useState(read)
  useEffect(() => {
    const follow = () => setAddress(read())
    addEventListener('hashchange', follow)
    follow()
    return () => removeEventListener('hashchange', follow)
  }, [])
  return address
}

export function changeParams(changes: Query, replace = false): void {
  const { page, params } = read()
  location[replace ? 'replace' : 'assign'](href(page, { ...params, ...changes }))
}
