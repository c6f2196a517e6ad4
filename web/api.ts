import type { ErrorBody, Page } from '../schemas/primitives.js'
import type { LinkAddress } from '../schemas/links.js'

export class ApiError extends Error {
  constructor(readonly body: Pick<ErrorBody, 'message'> & Partial<ErrorBody>) {
    super(body.message)
  }
}

export const unreachable = () =>
  new ApiError({ message: 'The service cannot be reached. Check your connection and try again.' })
export const asApiError = (error: unknown): ApiError =>
  error instanceof ApiError ? error : new ApiError({ message: String(error) })

export type Query = Record<string, string | number | boolean | null | undefined>

export function queryString(query: Query): string {
  const pairs = Object.entries(query).flatMap(([name, value]) => (value ? [[name, String(value)]] : []))
  return pairs.length > 0 ? `?${new URLSearchParams(pairs).toString()}` : ''
}

/** Relative to the dashboard, so that it holds under a prefix. */
export const apiUrl = (path: string, query: Query = {}): string => `..${path}${queryString(query)}`

export const linkUrl = ({ code, domain }: LinkAddress, part = '', query: Query = {}): string =>
  apiUrl(`/v1/links/${encodeURIComponent(code)}${part}`, { ...query, domain })

/** Set by the app: resolves once the user has signed in again. */
export const session = { renew: (): Promise<void> => Promise.resolve() }

/** A request that meets an ended session waits for the sign-in and is sent again, so nothing typed is lost. */
export async function api<T>(url: string, method = 'GET', body?: object): Promise<T> {
  const headers = { accept: 'application/json', ...(body && { 'content-type': 'application/json' }) }
  const reply = await fetch(url, { method, headers, body: JSON.stringify(body) }).catch(() =>
    Promise.reject(unreachable()),
  )
  if (reply.status === 401 && url.includes('/v1/')) return session.renew().then(() => api(url, method, body))
  const answer: unknown =
    reply.status === 204 ? undefined : await reply.json().catch(() => Promise.reject(unreachable()))
  if (!reply.ok) throw new ApiError(answer as ErrorBody)
  return answer as T
}

export async function everything<T>(path: string, query: Query = {}): Promise<T[]> {
  const items: T[] = []
  for (let cursor: string | null = ''; cursor !== null;) {
    const page: Page<T> = await api(apiUrl(path, { ...query, limit: 1000, cursor }))
    items.push(...page.items)
    cursor = page.nextCursor
  }
  return items
}
