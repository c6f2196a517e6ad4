import { useEffect, useState } from 'preact/hooks'
import { queryString } from './api.js'

export type Params = Record<string, string | undefined>

export interface PageProps {
  params: Params
}

type Query = Record<string, string | null | undefined>

export const href = (page: string, params: Query = {}): string => `#/${page}${queryString(params)}`

function read(): { page: string; params: Params } {
  const [, page = '', query] = /^#\/([^?]*)(.*)/.exec(location.hash) ?? []
  return { page, params: Object.fromEntries(new URLSearchParams(query)) }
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
