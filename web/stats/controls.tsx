import { PRESETS, shownAt } from '../../schemas/ranges.js'
import type { Facet } from '../../schemas/visits.js'
import type { Params } from '../address.js'
import { Field, Select } from '../parts/form.js'
import { Chip, type Choice } from '../parts/pickers.js'
import { change, FACETS, nameIn, type View } from './view.js'

const AUDIENCES: Choice[] = [
  ['', 'People and bots'],
  ['exclude', 'People'],
  ['only', 'Bots'],
]
const INTERVALS: Choice[] = [
  ['hour', 'By hour'],
  ['day', 'By day'],
  ['month', 'By month'],
]

export function Controls({ params, view: { preset, stats, filters } }: { params: Params; view: View }) {
  const { timezone, from, to, interval } = stats
  const dayOf = (time: number) => shownAt(time, timezone).toISOString().slice(0, 10)
  const days = { first: dayOf(Date.parse(from)), last: dayOf(to ? Date.parse(to) - 1 : Date.now()) }
  const zones = [...new Set([timezone, 'UTC', ...Intl.supportedValuesOf('timeZone')])].sort()
  // A year that is still being typed starts with zeros.
  const setDay = (name: string, day: string) =>
    /^[1-9]/.test(day) && change({ ...days, [name]: day, range: '' })
  return (
    <>
      <div class="row ends controls">
        <div class="row grow" role="group" aria-label="Range">
          {PRESETS.map(({ id, label }) => (
            <button
              key={id}
              class="small"
              aria-pressed={id === preset?.id}
              onClick={() => change({ range: id, first: '', last: '', interval: '' })}
            >
              {label}
            </button>
          ))}
        </div>
        {(['first', 'last'] as const).map((name) => (
          <Field
            key={name}
            hideLabel
            label={name === 'first' ? 'First day' : 'Last day'}
            name={name}
            type="date"
            max="9999-12-31"
            value={days[name]}
            onChange={({ currentTarget }) => setDay(name, currentTarget.value)}
          />
        ))}
        <Select
          hideLabel
          label="Interval"
          name="interval"
          value={interval}
          options={INTERVALS}
          onChange={(value) => change({ interval: value })}
        />
        <Select
          hideLabel
          class="filter"
          label="Time zone"
          name="zone"
          value={timezone}
          options={zones.map((zone) => [zone, zone])}
          onChange={(zone) => change({ zone })}
        />
        <Select
          hideLabel
          label="Visitors"
          name="bots"
          value={params.bots ?? ''}
          options={AUDIENCES}
          onChange={(bots) => change({ bots })}
        />
      </div>
      {Object.values(filters).some(Boolean) && (
        <div class="row" role="group" aria-label="Filters">
          {(Object.entries(filters) as [Facet, string?][]).map(
            ([facet, name]) =>
              name && (
                <Chip
                  key={facet}
                  label={`${FACETS[facet]}: ${nameIn(facet, name)}`}
                  onRemove={() => change({ [facet]: '' })}
                />
              ),
          )}
        </div>
      )}
    </>
  )
}
