// An assistant pays for every word, so replies leave out what is unset, and say where they are cut.
import { isSame } from '../../plugins/platform/same.js'
import { FIELD_NAMES, UNSET_FIELDS } from '../../schemas/link-fields.js'
import type { Link } from '../../schemas/links.js'
import type { Stats } from '../../schemas/visits.js'

const TOP = 10
const MAX_POINTS = 62
const MAX_TEXT_IN_A_LIST = 300

const abridged = (text: string) =>
  text.length > MAX_TEXT_IN_A_LIST ? `${text.slice(0, MAX_TEXT_IN_A_LIST).toWellFormed()}…` : text

const withoutEmpty = (fields: Record<string, unknown>) =>
  Object.fromEntries(Object.entries(fields).filter(([, value]) => value && !isSame(value, [])))

export const briefLink = ({ code, domain, shortUrl, url, title, tags, disabled, blocked, visits }: Link) => ({
  code,
  domain,
  shortUrl,
  url: abridged(url),
  ...withoutEmpty({ title, tags, disabled, blocked }),
  visits,
})

export function wholeLink(link: Link): Record<string, unknown> {
  const { code, domain, shortUrl, aliases, hasPassword, blocked, blockedReason, managedBy, lastVisitAt } =
    link
  const set = FIELD_NAMES.filter((name) => name !== 'rules' && !isSame(link[name], UNSET_FIELDS[name]))
  return {
    code,
    domain,
    shortUrl,
    ...Object.fromEntries(set.map((name) => [name, link[name]])),
    ...withoutEmpty({
      numberOfRules: link.rules.length,
      aliases,
      hasPassword,
      blocked,
      blockedReason,
      managedBy,
      health: link.health?.state,
      lastVisitAt,
    }),
    visits: link.visits,
    createdAt: link.createdAt,
  }
}

export const RANKINGS = [
  'sources',
  'referrers',
  'countries',
  'cities',
  'devices',
  'browsers',
  'channels',
  'campaigns',
  'destinations',
  'links',
] as const
type Ranking = (typeof RANKINGS)[number]

const briefRow = ({ visits, ...row }: { visits: number }) => ({
  ...withoutEmpty(
    Object.fromEntries(
      Object.entries(row).map(([name, value]) => [
        name,
        typeof value === 'string' ? abridged(value) : isSame(value, {}) ? null : value,
      ]),
    ),
  ),
  visits,
})

export function briefStats(stats: Stats, wanted: Ranking[] = ['sources', 'countries', 'devices', 'links']) {
  const { from, to, total, visitors, conversions, series, previous, splits = [], notes } = stats
  const rankings = wanted.map((name): [string, unknown] => [
    name,
    (name === 'campaigns' ? stats.utm.campaign : stats[name])?.slice(0, TOP).map(briefRow),
  ])
  const visited = series.filter(({ visits }) => visits > 0)
  const isTooFine = visited.length > MAX_POINTS
  return {
    from,
    to,
    total,
    visitors,
    ...withoutEmpty({
      conversions: conversions.slice(0, TOP),
      previous: previous && {
        from: previous.from,
        to: previous.to,
        total: previous.total,
        visitors: previous.visitors,
      },
      series: !isTooFine && visited.map(({ at, visits }) => ({ at, visits })),
      ...Object.fromEntries(rankings),
      splits: splits.slice(0, TOP).map(({ rule, verdict }) => ({ rule, verdict })),
      notes: [
        ...notes.map(({ message }) => message),
        ...(isTooFine
          ? [`The series is left out, since it has over ${MAX_POINTS} points: ask with a longer interval`]
          : []),
      ],
    }),
  }
}
