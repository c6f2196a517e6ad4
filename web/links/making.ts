import type { Link, NewLink } from '../../schemas/links.js'
import { ApiError, asApiError, call, refusal, WORKSPACE } from '../api.js'
import { explain } from '../errors.js'
import { linkCount } from '../format.js'
import { t } from '../language.js'
import { copy } from '../parts/copy.js'
import { confirmDone } from '../parts/toast.js'
import { shortName } from '../readable.js'
import { createStore } from '../store.js'

export type Shared = Pick<Link, 'code' | 'domain' | 'shortUrl'>

/** What was made last, and the URLs that were refused. */
export const lastMade = createStore<
  { links: Shared[]; isCopied: boolean; refused: [url: string, why: string][] } | undefined
>(undefined)

/** The key of each request that got no answer, for when it is sent again. */
const unanswered = new Map<string, string>()

async function once<T>(request: object, send: (retryKey: string) => Promise<T>): Promise<T> {
  const text = JSON.stringify(request)
  // Plain HTTP has no `randomUUID`.
  const key = unanswered.get(text) ?? crypto.getRandomValues(new Uint32Array(4)).join('-')
  unanswered.set(text, key)
  try {
    const reply = await send(key)
    unanswered.delete(text)
    return reply
  } catch (failure) {
    const { isUnanswered, body } = asApiError(failure)
    if (!isUnanswered && body.code !== 'idempotency-key-in-use') unanswered.delete(text)
    throw failure
  }
}

async function createEach(urls: string[], fields: Partial<NewLink>, workspace: string) {
  const [url = ''] = urls
  if (urls.length > 1) {
    const body = { links: urls.map((url) => ({ ...fields, url })) }
    return (
      await once([body, workspace], (retryKey) => call('POST /v1/batch', { body, workspace, retryKey }))
    ).items
  }
  if (Object.entries(fields).some(([name, value]) => name !== 'url' && value !== undefined)) {
    const body = { ...fields, url }
    return [
      await once([body, workspace], (retryKey) => call('POST /v1/links', { body, workspace, retryKey })),
    ]
  }
  const {
    data: code,
    shortUrl,
    domain,
  } = await call('POST /v1/url', {
    query: { owned: true },
    body: { url },
    workspace,
  })
  return [{ code, domain: domain ?? null, shortUrl }]
}

/** Makes a link for each URL, and copies their short URLs. Without `elsewhere`, in the workspace on screen. */
export async function createLinks(
  urls: string[],
  fields: Partial<NewLink> = {},
  elsewhere?: { id: string; name: string },
): Promise<void> {
  if (urls.length > 1 && (fields.code ?? fields.externalId))
    throw refusal(t('This cannot be given to several links.'), fields.code ? 'code' : 'externalId')
  const results = await createEach(urls, fields, elsewhere?.id ?? WORKSPACE)
  const links = results.filter((result) => 'shortUrl' in result)
  const [first] = results
  if (links.length === 0 && first && 'message' in first) throw new ApiError(first)
  const refused = results.flatMap((result, index): [string, string][] =>
    'message' in result ? [[urls[index] ?? '', explain(new ApiError(result))]] : [],
  )
  const isCopied = await copy(links.map(({ shortUrl }) => shortUrl).join('\n')).then(
    () => true,
    () => false,
  )
  lastMade.set({ links, isCopied, refused })
  const made = {
    count: links.length,
    name: links.length === 1 && links[0] ? shortName(links[0]) : linkCount(links.length),
  }
  const text = isCopied
    ? t('{count, plural, one {{name} is ready and copied.} other {{name} are ready and copied.}}', made)
    : t('{count, plural, one {{name} is ready.} other {{name} are ready.}}', made)
  confirmDone(
    elsewhere ? `${text} ${t('{label}: {value}', { label: t('Workspace'), value: elsewhere.name })}` : text,
  )
}
