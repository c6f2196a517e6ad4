import { DAY_MS } from '../../platform/durations.js'
import { giveWay } from '../../platform/slices.js'
import { InvalidParameterError } from '../../platform/status-pages/errors.js'
import { zoneOffsets } from '../../../schemas/time-zones.js'
import { knownZone } from '../../platform/time-zones.js'
import { QUARTERS } from '../visits/capture/batch.js'

export type Interval = 'hour' | 'day' | 'month'

const MAX_POINTS = 10_000
const MAX_YEARS = 100
const QUARTERS_IN = { hour: 4, day: QUARTERS, month: 28 * QUARTERS }

/** The first quarter of each local hour, day or month that touches the quarters from `first` up to `end`. */
export async function intervalStarts(
  first: number,
  end: number,
  interval: Interval,
  timeZone: string,
): Promise<number[]> {
  if (end - first > MAX_YEARS * 366 * QUARTERS)
    throw new InvalidParameterError('from', `must be within ${MAX_YEARS} years of 'to'`).because(
      'range-too-long',
    )
  if (end - first > MAX_POINTS * QUARTERS_IN[interval]) {
    throw new InvalidParameterError(
      'interval',
      `gives over ${MAX_POINTS} points: choose a longer one, or a shorter range`,
    ).because('range-too-long')
  }
  const offsetAt = zoneOffsets(knownZone(timeZone))

  function startsOne(quarter: number): boolean {
    const before = quarter - 1 + offsetAt(quarter - 1)
    const now = quarter + offsetAt(quarter)
    // The hour that repeats when clocks go back is two hours.
    if (interval === 'hour') return now % 4 === 0 || Math.floor(now / 4) !== Math.floor(before / 4)
    const previous = Math.floor(before / QUARTERS)
    const day = Math.floor(now / QUARTERS)
    if (previous === day) return false
    return (
      interval === 'day' || new Date(previous * DAY_MS).getUTCMonth() !== new Date(day * DAY_MS).getUTCMonth()
    )
  }

  let start = first
  while (!startsOne(start)) start--
  const starts = [start]
  for (let quarter = first + 1; quarter < end; quarter++) {
    if (quarter % 4096 === 0) await giveWay()
    if (startsOne(quarter)) starts.push(quarter)
  }
  return starts
}
