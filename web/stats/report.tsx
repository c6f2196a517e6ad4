import type { LinkGroup, Ranking, RankingName, StatsQuery } from '../../schemas/visits.js'
import { changeParams, type Params } from '../address.js'
import { call } from '../api.js'
import { abridged, country, day, moment, number, ZONE } from '../format.js'
import { useLoad } from '../load.js'
import { Await, Card, Table } from '../parts/display.js'
import { Select } from '../parts/form.js'
import { Chart } from './chart.js'

const RANGES = [
  { id: '24h', label: '24 hours', interval: 'hour', count: 24 },
  { id: '7d', label: '7 days', interval: 'day', count: 7 },
  { id: '', label: '30 days', interval: 'day', count: 30 },
  { id: '90d', label: '90 days', interval: 'day', count: 90 },
  { id: '12m', label: '12 months', interval: 'month', count: 12 },
] as const
const AUDIENCES = [
  ['', 'People and bots'],
  ['exclude', 'People'],
  ['only', 'Bots'],
] as const
const RANKINGS: Record<RankingName, string> = {
  referrers: 'Referrers',
  countries: 'Countries',
  browsers: 'Browsers',
  systems: 'Systems',
  devices: 'Devices',
}
const SHOWN = 8

/** The start of the first whole interval, in the viewer's zone. */
function startOf({ interval, count }: (typeof RANGES)[number]): string {
  const now = new Date()
  const back = (unit: string) => (unit === interval ? count - 1 : 0)
  const [date, hour] = [interval === 'month' ? 1 : now.getDate(), interval === 'hour' ? now.getHours() : 0]
  return new Date(
    now.getFullYear(),
    now.getMonth() - back('month'),
    date - back('day'),
    hour - back('hour'),
  ).toISOString()
}

function Bars({
  title,
  ranking,
  name = (text) => text,
  note,
}: {
  title: string
  ranking: Ranking
  name?: (text: string) => string
  note?: string
}) {
  const rest = ranking.slice(SHOWN).reduce((sum, { visits }) => sum + visits, 0)
  const rows = [...ranking.slice(0, SHOWN), ...(rest > 0 ? [{ name: 'the rest', visits: rest }] : [])]
  const most = Math.max(...rows.map(({ visits }) => visits))
  return (
    <Card title={title}>
      {rows.length === 0 && <p class="soft">No visits in this time.</p>}
      <ol class="bars" hidden={rows.length === 0}>
        {rows.map((row) => (
          <li key={row.name}>
            <span class="bar" style={{ width: `${(100 * row.visits) / most}%` }} />
            <span class="clip">{name(row.name)}</span>
            <span>{number(row.visits)}</span>
          </li>
        ))}
      </ol>
      {note && <p class="fine">{note}</p>}
    </Card>
  )
}

export function Report({ params, subject }: { params: Params; subject: LinkGroup & { code?: string } }) {
  const range = RANGES.find(({ id }) => id === params.range) ?? RANGES[2]
  const { interval } = range
  const { code, ...group } = subject
  const query = {
    ...group,
    from: startOf(range),
    interval,
    timezone: ZONE,
    bots: params.bots as StatsQuery['bots'],
  }
  const stats = useLoad([code, query], () =>
    code ? call('GET /v1/links/{code}/stats', { code, query }) : call('GET /v1/stats', { query }),
  )
  const countryData = useLoad('country data', () => call('GET /v1/country-data', {})).data
  const latest = { ...group, limit: 15 }
  const visits = useLoad([code, latest], () =>
    code
      ? call('GET /v1/links/{code}/visits', { code, query: latest })
      : call('GET /v1/visits', { query: latest }),
  )

  return (
    <>
      <div class="row">
        <div class="row grow" role="group" aria-label="Range">
          {RANGES.map(({ id, label }) => (
            <button
              key={id}
              class="small"
              aria-pressed={id === range.id}
              onClick={() => changeParams({ range: id })}
            >
              {label}
            </button>
          ))}
        </div>
        <Select
          hideLabel
          label="Visitors"
          name="bots"
          value={params.bots ?? ''}
          options={[...AUDIENCES]}
          onChange={(bots) => changeParams({ bots })}
        />
      </div>
      <Await loaded={stats}>
        {(data) => (
          <>
            <section class="card stack" aria-label="Visits over time">
              <p>
                <span class="total">{number(data.total)}</span>{' '}
                <span class="soft">
                  {data.total === 1 ? 'visit' : 'visits'} in {range.label}, {ZONE} time
                </span>
              </p>
              <Chart series={data.series} interval={interval} />
            </section>
            <div class="columns wide">
              {Object.entries(RANKINGS).map(([name, title]) => (
                <Bars
                  key={name}
                  title={title}
                  ranking={data[name as RankingName]}
                  {...(name === 'countries' && {
                    name: country,
                    note: countryData && `From address data of ${day(countryData.builtAt)}.`,
                  })}
                />
              ))}
            </div>
          </>
        )}
      </Await>
      <Card title="Recent visits">
        <Await loaded={visits}>
          {({ items }) => (
            <Table
              label="Visits, newest first"
              headings={['When', 'Visitor', 'Country', 'Referrer']}
              empty="No visits yet. They appear here as soon as someone follows a link."
              rows={items.map((visit) => [
                moment(visit.at),
                [visit.bot && 'Bot', visit.browser, visit.os].filter(Boolean).join(', ') || 'unknown',
                country(visit.country ?? 'unknown'),
                abridged(visit.referrer ?? 'direct'),
              ])}
            />
          )}
        </Await>
      </Card>
    </>
  )
}
