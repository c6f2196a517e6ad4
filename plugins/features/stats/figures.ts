// Turns a selection of visits into statistics. Whoever calls it has decided that they may be seen.
import type { FastifyInstance } from 'fastify'
import { DAY_MS } from '../../platform/durations.js'
import type { Facet, Ranking, Result, Stats, StatsQuery } from '../../../schemas/visits.js'
import { giveWay } from '../../platform/slices.js'
import { InvalidParameterError } from '../../platform/status-pages/errors.js'
import { conversionName } from '../conversions/records.js'
import { destinationsOf } from '../links/fields.js'
import { QUARTER_MS } from '../visits/capture/batch.js'
import { CASELESS_FACETS, UNKNOWN } from '../visits/dimensions.js'
import type { Counts } from '../visits/queries/tally.js'
import { firstAddressOf, storedFiltersOf } from './filters.js'
import { intervalStarts } from './intervals.js'
import type { LinkSet } from './link-sets.js'
import { noteOnImported, notesOn } from './notes.js'
import { sumPeriod } from './period.js'
import { splitsOf } from './splits.js'
import { CANDIDATE_LINKS, createTopLinks } from './top-links.js'

const MAX_RANKED = 250

/** A place is counted with its country and region. */
function rankingOf(counts: Counts, isOfPlaces: boolean): Ranking {
  return [...counts]
    .sort((a, b) => b[1] - a[1] || a[0].localeCompare(b[0]))
    .map(([counted, visits]) => {
      const [name = '', country, region] = isOfPlaces ? counted.split('\t') : [counted]
      return { name, visits, ...(country && { country }), ...(region && { region }) }
    })
}

/** The quarters of an hour that a query is about, and where each point of its series starts. */
export async function quartersOf({ interval = 'day', timezone = 'UTC', ...query }: StatsQuery) {
  const to = query.to
    ? Date.parse(query.to)
    : Math.max(Date.now(), query.from ? Date.parse(query.from) : 0) + 1
  const from = query.from ? Date.parse(query.from) : to - 30 * DAY_MS
  if (from >= to)
    throw new InvalidParameterError('from', "must be earlier than 'to'").because('ends-before-start')
  const first = Math.floor(from / QUARTER_MS)
  const end = Math.ceil(to / QUARTER_MS)
  return { first, end, starts: await intervalStarts(first, end, interval, timezone) }
}

export function createFigures(app: FastifyInstance) {
  const { visits } = app
  const top = createTopLinks(app)

  return async function figuresOf(linkSet: LinkSet, query: StatsQuery): Promise<Stats> {
    const { link, links, tag, owners, domains, isPublic } = linkSet
    const { first, end, starts } = await quartersOf(query)
    const where = storedFiltersOf(app, query, link)
    const goal = query.goal && conversionName(query.goal)
    const selection = { links, tag, owners, domains, isPublic, bots: query.bots, where }
    const question = { selection, first, end, names: MAX_RANKED, links: link ? 0 : CANDIDATE_LINKS }
    const earlier = {
      selection,
      first: 2 * first - end,
      end: first,
      starts: starts.map((start) => start + first - end),
      // Such a filter finds its conversions by the spellings among the visits.
      names: CASELESS_FACETS.some((facet) => where[facet]) ? MAX_RANKED : 0,
      links: 0,
    }

    await visits.settle()
    const [period, before, visitorsSince, tested] = await Promise.all([
      sumPeriod(app, { ...question, starts, goal, destinations: link && destinationsOf(link) }),
      query.compare ? sumPeriod(app, { ...earlier, goal }) : undefined,
      visits.countedSince('visitors'),
      link && splitsOf(app, link, { goal, isPublic }),
    ])
    const { sums } = period
    const [topLinks, { tags, note }] = await Promise.all([
      link ? undefined : top.links(linkSet, question, period),
      top.tags(linkSet, question, period, query.rankTags),
    ])
    async function ranked(facet: Facet): Promise<Ranking> {
      await giveWay()
      return rankingOf(sums.facets[facet], facet === 'region' || facet === 'city')
    }
    async function results(facet: Facet): Promise<Result[]> {
      await giveWay()
      return period.resultsOf(facet)
    }
    // An alias may be meant for few, so no report names one.
    const addresses =
      link &&
      !isPublic &&
      (await ranked('address')).map((row) =>
        row.name === UNKNOWN ? { ...row, name: firstAddressOf(link) } : row,
      )
    return {
      ...period.totals,
      ...(addresses && { addresses }),
      sources: await results('source'),
      referrers: await ranked('referrer'),
      countries: await ranked('country'),
      browsers: await ranked('browser'),
      systems: await ranked('os'),
      devices: await ranked('device'),
      regions: await ranked('region'),
      cities: await ranked('city'),
      channels: await ranked('channel'),
      utm: {
        source: await results('utmSource'),
        medium: await results('utmMedium'),
        campaign: await results('utmCampaign'),
        term: await results('utmTerm'),
        content: await results('utmContent'),
      },
      ...(link
        ? { destinations: await results('destination'), splits: tested?.splits }
        : { links: topLinks, ...(tags && { tags }) }),
      goals: [...new Set([...period.goals, ...(tested?.goals ?? [])])].sort(),
      previous: before?.totals,
      visitorsSince: visitorsSince.toISOString(),
      notes: [
        ...notesOn(sums, selection),
        ...(before ? notesOn(before.sums, selection, true) : []),
        ...(link?.imported?.total ? [noteOnImported(link.imported.total)] : []),
        ...(note ? [note] : []),
      ],
    }
  }
}
