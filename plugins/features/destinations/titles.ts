// Gives new links that have no title that of their page.
import { legacyHookDecode } from '@exodus/bytes/encoding.js'
import type { FastifyInstance } from 'fastify'
import sniffEncoding from 'html-encoding-sniffer'
import { Parser } from 'htmlparser2'
import { MAX_TITLE_LENGTH } from '../../../schemas/links.js'
import { giveWay } from '../../platform/slices.js'
import { SERVICE } from '../access/caller.js'
import { withFields } from '../links/edits.js'
import type { LinkRecord } from '../links/record.js'
import { shortened } from '../transfer/details.js'
import { type Fetcher, isPage, mayFetch } from './pages.js'

const MAX_PAGE_BYTES = 2 ** 20
const PARSED_AT_ONCE = 2 ** 15
const LOT = 16

export async function titleIn(page: Buffer, type: string): Promise<string | undefined> {
  const transportLayerEncodingLabel = /charset=["']?([\w:.-]+)/i.exec(type)?.[1]
  const html = legacyHookDecode(
    page,
    sniffEncoding(page, { transportLayerEncodingLabel, defaultEncoding: 'utf-8' }),
  )
  let title = ''
  let state = 'before'
  const parser = new Parser({
    // A drawing has titles of its own.
    onopentagname: (name) =>
      state === 'before' && (state = name === 'title' ? 'inside' : name === 'svg' ? 'drawing' : state),
    ontext: (text) => state === 'inside' && (title += text),
    onclosetag: (name) =>
      (state = state === 'inside' ? 'done' : state === 'drawing' && name === 'svg' ? 'before' : state),
  })
  for (let start = 0; start < html.length && state !== 'done'; start += PARSED_AT_ONCE) {
    parser.write(html.slice(start, start + PARSED_AT_ONCE))
    await giveWay()
  }
  const text = title.replace(/[\s\p{Cc}]+/gu, ' ').trim()
  // No title is better than one with damaged letters.
  return state === 'done' && text && !text.includes('\ufffd') ? shortened(text, MAX_TITLE_LENGTH) : undefined
}

export function fetchTitles(app: FastifyInstance, fetchPage: Fetcher): void {
  async function fetchTitle(link: LinkRecord, signal: AbortSignal): Promise<void> {
    const isWanted = (now: LinkRecord) =>
      !now.title && !now.managedBy && now.url === link.url && mayFetch(now)
    const answer = isWanted(link) && (await fetchPage(link.url, { maxBytes: MAX_PAGE_BYTES, signal }))
    const page = answer && !answer.failure && answer.status < 300 ? answer : undefined
    // A browser shows a page that names no type, too.
    const type = page?.headers.get('content-type') ?? 'text/html'
    const title = page && /html/i.test(type) && (await titleIn(page.body, type))
    if (title)
      await app.links.bulk.edit(SERVICE, [link], (now) => (isWanted(now) ? withFields(now, { title }) : now))
    await app.linkStore.noteTitleAsked(link)
  }

  // The newest first, so that a link that someone has just made does not wait behind an import.
  app.jobs.everyOnOne('fetch-titles', 500, async (signal) => {
    while (!signal.aborted) {
      const lot = await app.linkStore.wantingTitle(LOT)
      if (lot.length === 0) return
      await Promise.all(lot.map((link) => fetchTitle(link, signal)))
    }
  })
}

export function markUntitled(links: LinkRecord[]): void {
  for (const link of links)
    // The next sync would take a managed link's title away again.
    if (!link.title && !link.managedBy && isPage(link.url, link) && mayFetch(link)) link.wantsTitle = true
}
