// A shared report as one page with no script, which reads well on a phone and on paper.
import { readFileSync } from 'node:fs'
import type { SharedReport } from '../../plugins/features/reports/reading.js'
import { hasRange } from '../../plugins/features/reports/view.js'
import type { Language } from '../../plugins/platform/languages.js'
import { packagePath } from '../../plugins/platform/package-path.js'
import { isolated, Markup, markup, page } from '../../plugins/platform/pages.js'
import { collect, mapInSlices } from '../../plugins/platform/slices.js'
import type { HttpError } from '../../plugins/platform/status-pages/errors.js'
import type { ReportView } from '../../schemas/campaigns.js'
import {
  conversionRate,
  countIn,
  headlinesOf,
  likelyRates,
  moneyList,
  valuesOf,
} from '../../schemas/headlines.js'
import { PRESETS, shownAt } from '../../schemas/ranges.js'
import { readablePath } from '../../schemas/readable-path.js'
import { distinguished } from '../../schemas/distinguished.js'
import {
  AUDIENCES,
  FACET_LABELS,
  namesIn,
  noteText,
  type RankedRow,
  rankingsOf,
  rowNamesIn,
  saysSomething,
  verdictText,
} from '../../schemas/stats-words.js'
import type { CountryData, Facet, Period, Split, Stats } from '../../schemas/visits.js'
import { passwordField } from '../visitor/pages.js'

const SHOWN = 10
const head = markup`<style>${new Markup(readFileSync(packagePath('public/report.css'), 'utf8'))}</style>`

function table(title: string, headings: string[], rows: string[][], kind = '', foot = markup``): Markup {
  const cells = (tag: string, texts: string[]) =>
    texts.map((text) => markup`<${tag}><bdi>${text}</bdi></${tag}>`)
  if (rows.length === 0) return markup``
  return markup`<section class="${kind}"><h2>${title}</h2><table><thead><tr>${cells('th', headings)}</tr></thead>
<tbody>${rows.map((row) => markup`<tr>${cells('td', row)}</tr>`)}</tbody></table>${foot}</section>`
}

/** The first rows, and one for all the rest, so that they add up to the report's totals. */
function ranking(
  { tag, t }: Language,
  stats: Stats,
  title: string,
  rows: RankedRow[],
  limit = SHOWN,
): Markup {
  const shown = rows.slice(0, limit)
  const sum = (field: 'visits' | 'conversions') => shown.reduce((total, row) => total + (row[field] ?? 0), 0)
  const hasResults = stats.conversions.length > 0 && rows[0]?.conversions !== undefined
  const listed = valuesOf(shown)
  const money = Object.entries(valuesOf(stats.conversions)).map(
    ([currency, all]) => [currency, all - (listed[currency] ?? 0)] as const,
  )
  const rest = {
    name: t('The rest'),
    visits: stats.total - sum('visits'),
    conversions: hasResults ? countIn(stats) - sum('conversions') : 0,
    values: Object.fromEntries(money.filter(([, value]) => value > 0)),
  }
  const cellsOf = ({ name, visits, conversions = 0, values = {} }: RankedRow) => [
    name,
    visits.toLocaleString(tag),
    ...(hasResults
      ? [
          conversions.toLocaleString(tag),
          conversionRate({ visits, conversions }, tag),
          moneyList(values, tag),
        ]
      : []),
  ]
  return table(
    title,
    [t('Name'), t('Visits'), ...(hasResults ? [t('Conversions'), t('Rate'), t('Value')] : [])],
    rows.length === 0 ? [] : [...shown, ...(rest.visits + rest.conversions > 0 ? [rest] : [])].map(cellsOf),
    hasResults ? 'wide figures' : limit > SHOWN ? 'wide' : '',
  )
}

function splitTable({ tag, t }: Language, split: Split, since: string): Markup {
  const names = distinguished(
    split.variants.map(({ url }) => namesIn(tag, t)('destination', readablePath(url))),
  )
  const rows = split.variants.map((variant, place) => [
    names[place] ?? '',
    variant.visits.toLocaleString(tag),
    variant.converted.toLocaleString(tag),
    `${conversionRate({ ...variant, conversions: variant.converted }, tag)} (${likelyRates(variant, tag)})`,
    moneyList(variant.values, tag),
  ])
  const foot = markup`<p>${verdictText(split, names.map(isolated), t)}</p>
<p class="soft">${t('People since {time}, whatever the range and the filters.', { time: since })}</p>`
  return table(
    t('Variants'),
    [t('Destination'), t('Visits'), t('Converted'), t('Rate'), t('Value')],
    rows,
    'wide figures',
    foot,
  )
}

/** Whose visits these are. */
function filterTexts(
  { tag, t }: Language,
  { goal, ...view }: ReportView,
  bots: Period['bots'] = 'include',
): string[] {
  const nameOf = namesIn(tag, t)
  const named = (label: string, value: string) => t('{label}: {value}', { label, value: isolated(value) })
  const filters = (Object.keys(FACET_LABELS) as Facet[]).flatMap((facet) =>
    view[facet] ? named(t(FACET_LABELS[facet]), nameOf(facet, view[facet])) : [],
  )
  return [t(AUDIENCES[bots]), ...filters, ...(goal ? [named(t('Goal'), goal)] : [])]
}

/** Time runs from left to right in every language. */
async function chart(
  { tag, t }: Language,
  series: Stats['series'],
  label: (time: string) => string,
): Promise<Markup> {
  const { format: number } = new Intl.NumberFormat(tag)
  const most = series.reduce((high, { visits }) => Math.max(high, visits), 0)
  const bars = mapInSlices(series.entries(), ([index, { at, visits }]) => {
    const height = (100 * visits) / (most || 1)
    return markup`<rect x="${String(index + 0.1)}" y="${String(100 - height)}" width="0.8" height="${String(height)}"><title>${label(at)}: ${number(visits)}</title></rect>`
  })
  const highest = t('Highest: {visits, number}', { visits: most })
  return markup`<section class="wide"><h2>${t('Visits over time')}</h2>
<svg viewBox="0 0 ${String(series.length)} 100" preserveAspectRatio="none" role="img" aria-label="${highest}">${await collect(bars)}</svg>
<p class="ends soft" dir="ltr"><bdi>${label(series[0]?.at ?? '')}</bdi><bdi>${highest}</bdi><bdi>${label(series.at(-1)?.at ?? '')}</bdi></p></section>`
}

export async function reportPage(
  language: Language,
  { report, timezone: timeZone, interval, bots }: Period & { report: SharedReport; timezone: string },
  credits: CountryData['credits'],
): Promise<string> {
  const { tag, t } = language
  const { links = [], destinations = [], splits = [] } = report
  const format = new Intl.DateTimeFormat(tag === 'en' ? 'en-GB' : tag, {
    timeZone,
    dateStyle: 'medium',
    timeStyle: interval === 'hour' ? 'short' : undefined,
  })
  const from = Date.parse(report.from)
  const to = Date.parse(report.to) - 1
  const dayOf = (time: number) => shownAt(time, timeZone).toISOString().slice(0, 10)
  const nameOf = rowNamesIn(tag, t)
  const named = (facet: Facet, rows: RankedRow[]) => rows.map((row) => ({ ...row, name: nameOf(facet, row) }))
  const range = t('{range}, {zone} time', { range: format.formatRange(from, to), zone: isolated(timeZone) })
  const chooser = markup`<form>
<nav aria-label="${t('Range')}">${PRESETS.map(({ id, label }) => markup`<a href="?${String(new URLSearchParams({ range: id, timezone: timeZone }))}">${t(label)}</a>`)}</nav>
<label>${t('From')} <input type="date" name="first" value="${dayOf(from)}" required></label>
<label>${t('To')} <input type="date" name="last" value="${dayOf(to)}" required></label>
<input type="hidden" name="timezone" value="${timeZone}"><button>${t('Show')}</button>
</form>`
  const content = markup`<p class="soft">${[range, ...filterTexts(language, report.view, bots)].join(' · ')}</p>
${hasRange(report.view) ? '' : chooser}
<dl>${headlinesOf(report, tag, t).map(({ label, text, change = '' }) => markup`<div><dt>${label}</dt><dd><strong>${text}</strong><br><span class="soft">${change}</span></dd></div>`)}</dl>
${report.notes.map((note) => markup`<p class="soft">${noteText(note, t)}</p>`)}
<div class="sections">${[
    await chart(language, report.series, (time) => format.format(new Date(time))),
    ...splits.map((split) => splitTable(language, split, format.format(new Date(split.since)))),
    ranking(
      language,
      report,
      t('Top links'),
      links.map((row) => ({ ...row, name: `${row.domain ?? ''}/${row.code}` })),
      2 * SHOWN,
    ),
    ranking(
      language,
      report,
      t('Destinations'),
      destinations.some(({ name }) => name.includes(':'))
        ? named(
            'destination',
            destinations.map((row) => ({ ...row, name: readablePath(row.name) })),
          )
        : [],
      2 * SHOWN,
    ),
    table(
      t('Conversions'),
      [t('Name'), t('Count'), t('Value')],
      report.conversions.map(({ name, count, values }) => [
        name,
        count.toLocaleString(tag),
        moneyList(values, tag),
      ]),
      'wide',
    ),
    ...rankingsOf(report, t)
      .filter(saysSomething)
      .map(({ title, facet, rows }) => ranking(language, report, title, named(facet, rows))),
  ]}</div>
<p class="soft">${t("A report leaves out single visits, and the links' titles and tags.")}</p>
${credits.map(({ text, url }) => markup`<p class="soft"><small><a href="${url}" lang="en" rel="noreferrer">${text}</a></small></p>`)}`
  return page(language, report.name, content, { head, kind: 'report' })
}

export function lockedReportPage(language: Language, wasWrong: boolean): string {
  const { t } = language
  const content = markup`<p>${t('Enter the password that came with it.')}</p>
<form method="post">${passwordField(language, wasWrong)}
<button class="primary">${t('Show')}</button>
</form>`
  return page(language, t('This report has a password'), content)
}

export function refusedReportPage(language: Language, error: HttpError): string {
  const { t } = language
  const advice =
    error.toItem().reason === 'report-gone'
      ? t('It has expired or was revoked, or what it showed is gone. Ask its sender for a new one.')
      : error.statusCode === 400
        ? t('Its address asks for a time that cannot be shown. Go back, and choose other days.')
        : t('Try again in a moment; if it goes on, tell whoever runs this service.')
  return page(language, t('This report cannot be shown'), markup`<p>${advice}</p>`)
}
