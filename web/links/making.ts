import type { Link, NewLink } from '../../schemas/links.js'
import { ApiError, call } from '../api.js'
import { counted } from '../format.js'
import { copy } from '../parts/display.js'
import { confirmDone } from '../parts/toast.js'
import { shortName } from '../readable.js'
import { createStore } from '../store.js'

export type Shared = Pick<Link, 'code' | 'domain' | 'shortUrl'>

/** What was made last, and the URLs that were refused. */
export const lastMade = createStore<
  { links: Shared[]; isCopied: boolean; refused: [url: string, why: string][] } | undefined
>(undefined)

/** A URL may have spaces in it, so a text is several only if each part is one. */
export function urlsIn(text: string): string[] {
  const parts = text.trim().split(/,?\s+/)
  const isUrl = (part: string) =>
    /^(?![^/]*\.(pdf|docx?|xlsx?|html?|png|jpe?g)$)(\w+:\/\/|[\p{L}\d-]+(\.[\p{L}\d-]+)+([/?#:]|$))/u.test(
      part,
    )
  if (parts.length > 1 && parts.every(isUrl)) return parts
  return text.trim() ? text.trim().split(/\s+(?=https?:\/\/)/i) : []
}

/** A field of one line would run pasted lines together. */
export function joinPastedLines(event: ClipboardEvent & { currentTarget: HTMLInputElement }): void {
  const lines =
    event.clipboardData
      ?.getData('text')
      .trim()
      .split(/\s*[\r\n]\s*/) ?? []
  if (lines.length < 2) return
  event.preventDefault()
  const input = event.currentTarget
  const text = lines.map((line) => line.replaceAll(' ', '%20')).join(' ')
  input.setRangeText(text, input.selectionStart ?? 0, input.selectionEnd ?? 0, 'end')
  input.dispatchEvent(new Event('input', { bubbles: true }))
}

async function createOne(url: string, fields: Partial<NewLink>): Promise<Shared> {
  if (Object.entries(fields).some(([name, value]) => name !== 'url' && value !== undefined))
    return call('POST /v1/links', { body: { ...fields, url } })
  const { data: code, shortUrl } = await call('POST /v1/url', { query: { owned: true }, body: { url } })
  return { code, domain: null, shortUrl }
}

/** Makes a link for each URL, and copies their short URLs. */
export async function createLinks(urls: string[], fields: Partial<NewLink> = {}): Promise<void> {
  if (urls.length > 1 && (fields.code ?? fields.externalId))
    throw new ApiError({
      message: '',
      errors: [{ field: fields.code ? 'code' : 'externalId', message: 'cannot be given to several links' }],
    })
  const results =
    urls.length > 1
      ? (await call('POST /v1/batch', { body: { links: urls.map((url) => ({ ...fields, url })) } })).items
      : [await createOne(urls[0] ?? '', fields)]
  const links = results.filter((result) => 'shortUrl' in result)
  const [first] = results
  if (links.length === 0 && first && 'message' in first) throw new ApiError(first)
  const refused = results.flatMap((result, index): [string, string][] =>
    'message' in result ? [[urls[index] ?? '', result.message]] : [],
  )
  const isCopied = await copy(links.map(({ shortUrl }) => shortUrl).join('\n')).then(
    () => true,
    () => false,
  )
  lastMade.set({ links, isCopied, refused })
  confirmDone(
    `${links.length === 1 && links[0] ? shortName(links[0]) : counted(links.length, 'link')} ${links.length === 1 ? 'is' : 'are'} ready${isCopied ? ' and copied' : ''}.`,
  )
}
