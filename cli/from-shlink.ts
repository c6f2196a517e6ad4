import { Readable } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'
import { HttpError } from '../plugins/platform/status-pages/errors.js'
import { fromShlinkRule } from '../routes/rest/rules.js'
import type { Domain } from '../schemas/domains.js'
import type { Rule } from '../schemas/links.js'
import type { Page } from '../schemas/primitives.js'
import type { Domains, Paged, RedirectRule, ShlinkVisit, ShortUrl } from '../schemas/shlink.js'
import type { ImportOptions, ImportReport } from '../schemas/transfer.js'
import { type Call, call, type Connection, Refusal } from './client.js'
import { CommandError, EXIT, showProgress } from './output.js'
import { printReport, sendFile } from './transfer.js'

const LINKS_A_PAGE = 200
const VISITS_A_PAGE = 1000
const TRIES = 6

/** Every step here can be repeated, so a passing failure is waited out. */
async function patiently<T>(attempt: () => Promise<T>): Promise<T> {
  for (let failures = 0; ;) {
    try {
      return await attempt()
    } catch (error) {
      const limited = error instanceof Refusal && error.status === 429
      const passing =
        error instanceof Refusal
          ? error.status >= 500
          : error instanceof CommandError && error.exitCode === EXIT.unreachable
      if (!limited && (!passing || ++failures === TRIES)) throw error
      await sleep(limited ? 1000 * (error.retryAfter || 5) : 250 * 2 ** failures)
    }
  }
}

export async function importFromShlink(
  source: Connection,
  options: Connection & ImportOptions,
): Promise<void> {
  const { dryRun, onConflict } = options
  const shlink = <T>(path: string, query?: object) =>
    patiently(() => call<T>(source, `/rest/v3${path}`, { query }))
  const waypost = <T>(path: string, request?: Call) =>
    patiently(() => call<T>(options, `/v1${path}`, request))
  const pathOf = (link: ShortUrl, part: string) =>
    `/short-urls/${link.shortCode.split('/').map(encodeURIComponent).join('/')}/${part}`
  const report: ImportReport & { visits: number } = {
    created: 0,
    updated: 0,
    skipped: 0,
    failed: 0,
    errors: [],
    ignoredColumns: [],
    visits: 0,
  }

  async function visitsOf(link: ShortUrl, query: object): Promise<Paged<ShlinkVisit>> {
    return (
      await shlink<{ visits: Paged<ShlinkVisit> }>(pathOf(link, 'visits'), {
        domain: link.domain ?? undefined,
        ...query,
      })
    ).visits
  }

  /** Codes of different domains may be the same, so each domain must be here before its links. */
  async function bringDomains(): Promise<void> {
    const here = (await waypost<Page<Domain>>('/domains', { query: { limit: 1000 } })).items.map(
      ({ host }) => host,
    )
    for (const { domain: host, isDefault, redirects } of (await shlink<Domains>('/domains')).domains.data) {
      if (isDefault || dryRun || here.includes(host.toLowerCase())) continue
      const body = {
        host,
        rootUrl: redirects.baseUrlRedirect,
        notFoundUrl: redirects.invalidShortUrlRedirect ?? redirects.regular404Redirect,
      }
      await waypost('/domains', { method: 'POST', body }).catch((error: Error) => {
        throw new CommandError(
          `Cannot add the domain ${host}: ${error.message}. Add it first, or use a key with the admin scope.`,
        )
      })
    }
  }

  async function rulesOf(link: ShortUrl, row: number): Promise<Rule[]> {
    if (link.hasRedirectRules === false) return []
    try {
      const { redirectRules } = await shlink<{ redirectRules: RedirectRule[] }>(
        pathOf(link, 'redirect-rules'),
        { domain: link.domain ?? undefined },
      )
      return redirectRules.flatMap((rule) => {
        try {
          return fromShlinkRule(rule)
        } catch (error) {
          if (!(error instanceof HttpError)) throw error
          report.errors.push({
            row,
            code: 'rule-left-out',
            message: `${link.shortCode}: rule ${rule.priority} was left out. ${error.message}`,
          })
          return []
        }
      })
    } catch (error) {
      if (!(error instanceof Refusal) || error.status > 404 || error.exitCode === EXIT.refused) throw error
      // Shlink before version 4 has no rules to ask for.
      if (link.hasRedirectRules)
        report.errors.push({
          row,
          code: 'rule-left-out',
          message: `${link.shortCode}: its rules were left out. ${error.message}`,
        })
      return []
    }
  }

  /** Single visits add themselves to the totals, so the link brings only the visits that have none. */
  async function lineOf(link: ShortUrl, row: number): Promise<string> {
    const {
      shortCode,
      longUrl,
      dateCreated,
      tags,
      meta,
      domain,
      title,
      crawlable,
      forwardQuery,
      visitsSummary,
    } = link
    const listed = async (query = {}) =>
      (await visitsOf(link, { itemsPerPage: 1, ...query })).pagination.totalItems
    const total = visitsSummary.total && Math.max(0, visitsSummary.total - (await listed()))
    const bots = total && Math.max(0, total - (visitsSummary.nonBots - (await listed({ excludeBots: true }))))
    const rules = await rulesOf(link, row)
    return `${JSON.stringify({ shortCode, longUrl, dateCreated, tags, meta, domain, title, crawlable, forwardQuery, rules, visits: { total, bots } })}\n`
  }

  /** Shlink lists the newest first, so the pages are read backwards, up to an end that no new visit can move. */
  async function bringVisits(link: ShortUrl, endDate: string): Promise<void> {
    const add = async (offset: number, visits: object[]) =>
      (
        await waypost<{ stored: number }>(`/links/${encodeURIComponent(link.shortCode)}/visits`, {
          method: 'POST',
          query: { domain: link.domain ?? options.domain },
          body: { offset, visits },
        })
      ).stored
    let stored = await add(0, [])
    const { totalItems } = (await visitsOf(link, { endDate, itemsPerPage: 1 })).pagination
    for (let page = Math.ceil((totalItems - stored) / VISITS_A_PAGE); page > 0; page--) {
      const { data } = await visitsOf(link, { endDate, itemsPerPage: VISITS_A_PAGE, page })
      const visits = data.toReversed().map(({ date, referer, userAgent, visitLocation }) => ({
        at: date,
        referrer: referer?.slice(0, 1024),
        userAgent: userAgent?.slice(0, 512),
        country: /^[A-Z]{2}$/.exec(visitLocation?.countryCode ?? '')?.[0],
      }))
      const now = await add(Math.max(0, totalItems - page * VISITS_A_PAGE), visits)
      report.visits += now - stored
      stored = now
    }
  }

  await bringDomains()
  const endDate = `${new Date().toISOString().slice(0, 19)}+00:00`
  // Until that second is over, and its visits are stored.
  await sleep(2000)
  for (let page = 1, pages = 1; page <= pages; page++) {
    const { data, pagination } = (
      await shlink<{ shortUrls: Paged<ShortUrl> }>('/short-urls', {
        page,
        itemsPerPage: LINKS_A_PAGE,
        orderBy: 'dateCreated-ASC',
      })
    ).shortUrls
    if (data.length === 0) break
    pages = pagination.pagesCount
    const before = (page - 1) * LINKS_A_PAGE
    const lines: string[] = []
    for (const link of data) lines.push(await lineOf(link, before + lines.length + 1))

    // Conflicts are always asked for by name, since their visits must not go to the link that is in the way.
    const query = {
      dryRun,
      domain: options.domain,
      onConflict: onConflict === 'overwrite' ? onConflict : undefined,
    }
    const part = await patiently(() => sendFile(options, Readable.from(lines), undefined, query))
    const skipped = part.errors.filter(({ code }) => code === 'code-taken' && onConflict === 'skip')
    report.created += part.created
    report.updated += part.updated
    report.skipped += part.skipped + skipped.length
    report.failed += part.failed - skipped.length
    for (const error of part.errors) {
      if (!skipped.includes(error))
        report.errors.push({
          ...error,
          row: before + error.row,
          message: `${data[error.row - 1]?.shortCode}: ${error.message}`,
        })
    }
    for (const [index, link] of data.entries()) {
      showProgress('Importing', before + index, pagination.totalItems)
      if (!dryRun && link.visitsSummary.total > 0 && !part.errors.some(({ row }) => row === index + 1))
        await bringVisits(link, endDate)
    }
  }
  printReport(options, report, ...(dryRun ? [] : [`${report.visits} past visits added`]))
}
