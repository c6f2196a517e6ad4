// What each link, variant and kind of conversion achieved.
import { conversionRate, moneyList } from '../../schemas/headlines.js'
import type { Link } from '../../schemas/links.js'
import type { Stats } from '../../schemas/visits.js'
import { href, type Params } from '../address.js'
import { abridged, number } from '../format.js'
import { Card, Table } from '../parts/display.js'
import { readableHost, readableUrl } from '../readable.js'
import { AsCsv, Panel } from './panel.js'
import { type Variant, verdictOn } from './verdict.js'
import { change, type View } from './view.js'

const RESULTS = ['Visits', 'Conversions', 'Rate']
const resultsOf = (row: Variant) => [number(row.visits), number(row.conversions), conversionRate(row)]

const VERDICTS = {
  'too few': 'There are too few visits and conversions to call a winner.',
  'too close': 'The difference could be chance, so there is no winner yet.',
}

function Split({
  link,
  urls,
  stats,
  view,
  title,
}: {
  link: Link
  urls: string[]
  stats: Stats
  view: View
  title: string
}) {
  const variants = urls.map(
    (name) => stats.destinations?.find((row) => row.name === name) ?? { name, visits: 0, conversions: 0 },
  )
  const verdict = verdictOn(variants)
  return (
    <Card title={title} tools={<AsCsv title={title} url={view.tableUrl('destinations')} />}>
      <div class="columns">
        {variants.map((variant) => (
          <div key={variant.name} class={variant === verdict ? 'variant winner' : 'variant'}>
            <div class="wrap">{abridged(readableUrl(variant.name))}</div>
            <span class="total">{conversionRate(variant)}</span>
            <div class="fine">
              {number(variant.conversions)} of {number(variant.visits)} converted
            </div>
          </div>
        ))}
      </div>
      <p class="wrap">
        {!link.trackConversions && stats.conversions.length === 0
          ? 'To see which variant sells, switch on “Track conversions” in the editor.'
          : typeof verdict === 'string'
            ? VERDICTS[verdict]
            : `The winner is ${abridged(readableUrl(verdict.name))}, with 95% confidence.`}
      </p>
    </Card>
  )
}

export function Results({
  stats,
  view,
  link,
  params,
}: {
  stats: Stats
  view: View
  link?: Link
  params: Params
}) {
  const { links, destinations = [], conversions } = stats
  const splits =
    link?.rules.map(({ split = [] }) => [
      ...new Set(split.flatMap(({ url, weight }) => (weight > 0 ? url : []))),
    ]) ?? []
  return (
    <>
      {link &&
        splits.map(
          (urls, index) =>
            urls.length > 1 && (
              <Split
                key={index}
                {...{ link, urls, stats, view }}
                title={splits.length > 1 ? `Variants of rule ${index + 1}` : 'Variants'}
              />
            ),
        )}
      {links && (
        <Panel title="Top links" csv={view.tableUrl('links')} rows={links}>
          {(shown) => (
            <Table
              label="Links, most visited first"
              headings={['Link', ...RESULTS]}
              rows={shown.map(({ code, domain, ...row }) => [
                <a href={href('link', { ...params, tag: '', all: '', pages: '', code, domain })}>
                  {readableHost(domain ?? '')}/{code}
                </a>,
                ...resultsOf(row),
              ])}
            />
          )}
        </Panel>
      )}
      {destinations.length > 1 && (
        <Panel title="Destinations" csv={view.tableUrl('destinations')} rows={destinations}>
          {(shown) => (
            <Table
              label="Destinations, most visited first"
              headings={['Destination', ...RESULTS]}
              rows={shown.map((row) => [
                <button
                  class="text"
                  disabled={row.name === 'other'}
                  onClick={() => change({ destination: row.name })}
                >
                  {abridged(readableUrl(row.name))}
                </button>,
                ...resultsOf(row),
              ])}
            />
          )}
        </Panel>
      )}
      {conversions.length > 0 && (
        <Panel title="Conversions" csv={view.tableUrl('conversions')} rows={conversions}>
          {(shown) => (
            <Table
              label="Conversions by name"
              headings={['Name', 'Count', 'Value']}
              rows={shown.map(({ name, count, values }) => [name, number(count), moneyList(values)])}
            />
          )}
        </Panel>
      )}
    </>
  )
}
