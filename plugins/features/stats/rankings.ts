import type { Ranking, RankingName, Visit } from '../../../schemas/visits.js'
import { DIMENSIONS, OTHER, UNKNOWN } from '../visits/dimensions.js'
import { addTo, namesIn } from '../visits/fold/tally.js'
import type { SingleVisit } from '../visits/projections/packs.js'
import type { Sums } from '../visits/projections/rollups.js'

const MAX_RANKED = 250

function ranking(traits: Sums['traits'], total: number, letter: string, part: number): Ranking {
  const counts = new Map<string, number>()
  let unrecorded = total
  for (const [trait, visits] of traits) {
    if (!trait.startsWith(letter)) continue
    addTo(counts, namesIn(trait.slice(1))[part] ?? '', visits)
    unrecorded -= visits
  }
  if (unrecorded > 0) addTo(counts, UNKNOWN, unrecorded)
  const ranked = () => [...counts].sort((a, b) => b[1] - a[1] || a[0].localeCompare(b[0]))
  for (const [name, visits] of ranked().slice(MAX_RANKED))
    if (name !== OTHER && counts.delete(name)) addTo(counts, OTHER, visits)
  return ranked().map(([name, visits]) => ({ name, visits }))
}

export const rankingsOf = (traits: Sums['traits'], total: number) =>
  Object.fromEntries(
    DIMENSIONS.flatMap(({ letter, rankings }) =>
      rankings.map((name, part) => [name, ranking(traits, total, letter, part)]),
    ),
  ) as Record<RankingName, Ranking>

export const showVisit = ({ at, values, bot }: SingleVisit): Visit =>
  Object.assign({}, ...DIMENSIONS.map(({ show }, index) => show(values[index] ?? '')), {
    at: new Date(at).toISOString(),
    bot,
  }) as Visit
