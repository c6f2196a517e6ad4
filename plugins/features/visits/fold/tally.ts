import { describeAgent } from '../agents.js'
import { DAY_MS } from '../capture/batch.js'
import { DIMENSIONS, OTHER } from '../dimensions.js'
import { CELLS, type Slice } from './visit-table.js'

/** Every time zone's days and hours start on a quarter of an hour. */
export const QUARTER_MS = 900_000
export const QUARTERS = DAY_MS / QUARTER_MS

const MAX_TRAITS_IN_A_QUARTER = 2000

/**
 * Visits by trait. A trait is one value of one dimension, for people or for bots, as it is stored: `p` or `b`, the
 * dimension's letter, and its names parted by `|`, with commas for dots. So `pcDE` is people from Germany.
 */
export type Traits = Record<string, number>

export const OPEN_ENDED = new Map(
  DIMENSIONS.flatMap(({ letter, openEnded, rankings }) =>
    openEnded ? [[letter, rankings.map(() => OTHER).join('|')]] : [],
  ),
)
export const isOpenEnded = (trait: string): boolean => OPEN_ENDED.has(trait.charAt(1))
export const asOther = (trait: string): string => trait.slice(0, 2) + OPEN_ENDED.get(trait.charAt(1))
/** A trait's names, without its first two letters. */
export const namesIn = (value: string): string[] => value.replaceAll(',', '.').split('|')

function memoised<T>(read: (text: string) => T): (text: string) => T {
  const seen = new Map<string, T>()
  return (text) => {
    let value = seen.get(text)
    if (value === undefined) {
      if (seen.size >= 10_000) seen.clear()
      seen.set(text, (value = read(text)))
    }
    return value
  }
}

/** For each dimension, a function from a text to its traits for a person and for a bot. */
const traitsOf = DIMENSIONS.map(({ letter, namesOf }) =>
  memoised((text) =>
    ['p', 'b'].map((who) => [who, letter, namesOf(text).join('|').replaceAll('.', ',')].join('')),
  ),
)
const isBot = memoised((agent) => (describeAgent(agent).bot ? 1 : 0))

/** For each visit, 1 for a bot and 0 for a person. */
export function botsIn({ cells, texts }: Slice): number[] {
  const known = texts.map(() => -1)
  const bots: number[] = []
  for (let cell = 1; cell < cells.length; cell += CELLS) {
    const agent = cells[cell] ?? 0
    if (known[agent] === -1) known[agent] = isBot(texts[agent] ?? '')
    bots.push(known[agent] ?? 0)
  }
  return bots
}

export function addTo<Key>(counts: Map<Key, number>, key: Key, visits: number): void {
  counts.set(key, (counts.get(key) ?? 0) + visits)
}

/** Visits summed by quarter of an hour and trait. */
export class Tally {
  total = 0
  bots = 0
  /** Keyed by quarters since 1970. */
  readonly quarters = new Map<number, Map<string, number>>()

  /** Counts by position first, so that each text is turned into its trait once a quarter and not once a visit. */
  add({ times, cells, texts }: Slice, bots: number[]): void {
    const counts = new Array<number>(texts.length * CELLS * 2).fill(0)
    const touched: number[] = []
    for (let visit = 0; visit < times.length;) {
      const quarter = Math.floor((times[visit] ?? 0) / QUARTER_MS)
      for (
        const end = (quarter + 1) * QUARTER_MS;
        visit < times.length && (times[visit] ?? 0) < end;
        visit++
      ) {
        const bot = bots[visit] ?? 0
        this.bots += bot
        for (let cell = 1; cell < CELLS; cell++) {
          const slot = ((cells[visit * CELLS + cell] ?? 0) * CELLS + cell) * 2 + bot
          if ((counts[slot] = (counts[slot] ?? 0) + 1) === 1) touched.push(slot)
        }
      }
      const traits = this.quarter(quarter)
      for (const slot of touched.splice(0)) {
        const text = texts[Math.floor(slot / (CELLS * 2))] ?? ''
        this.addTrait(traits, traitsOf[((slot >> 1) % CELLS) - 1]?.(text)[slot % 2] ?? '', counts[slot] ?? 0)
        counts[slot] = 0
      }
    }
    this.total += times.length
  }

  merge(other: Tally): void {
    this.total += other.total
    this.bots += other.bots
    for (const [quarter, counts] of other.quarters) {
      const traits = this.quarter(quarter)
      for (const [trait, visits] of counts) this.addTrait(traits, trait, visits)
    }
  }

  private addTrait(traits: Map<string, number>, trait: string, visits: number): void {
    const overflows = traits.size > MAX_TRAITS_IN_A_QUARTER && isOpenEnded(trait) && !traits.has(trait)
    addTo(traits, overflows ? asOther(trait) : trait, visits)
  }

  private quarter(quarter: number): Map<string, number> {
    let traits = this.quarters.get(quarter)
    if (!traits) this.quarters.set(quarter, (traits = new Map<string, number>()))
    return traits
  }
}
