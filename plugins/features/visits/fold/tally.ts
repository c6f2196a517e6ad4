import { describeAgent } from '../agents.js'
import { DAY_MS } from '../capture/batch.js'
import { CELLS, type Slice } from './visit-table.js'

/** Every time zone's days and hours start on a quarter of an hour. */
export const QUARTER_MS = 900_000
export const QUARTERS = DAY_MS / QUARTER_MS

const MAX_TRAITS_IN_A_QUARTER = 2000
export const OTHER = 'other'
export const UNKNOWN = 'unknown'

/**
 * Visits by trait. A trait is `p` (person) or `b` (bot), then a kind, then a value, such as `pcDE`. The kinds
 * are `a` (browser|system|device), `c` (country) and `r` (referring host, with commas for its dots).
 */
export type Traits = Record<string, number>

/** Visitors choose their referrers and agents, so these have a long tail, which goes to "other". */
export const isOpenEnded = (trait: string): boolean => trait[1] !== 'c'
export const asOther = (trait: string): string =>
  trait.slice(0, 2) + (trait[1] === 'a' ? [OTHER, OTHER, OTHER].join('|') : OTHER)

function referringHost(referrer: string): string {
  if (!referrer) return 'direct'
  const host = URL.parse(referrer)?.hostname.toLowerCase() ?? ''
  return /^[\w.:[\]-]{1,100}$/.test(host) ? host.replaceAll('.', ',') : OTHER
}

type Pair = [person: string, bot: string]
const pair = (rest: string): Pair => [['p', rest].join(''), ['b', rest].join('')]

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

const agentTrait = memoised((text) => {
  const { browser, os, device, bot } = describeAgent(text)
  const names = [browser, os, device].map((name) => name?.replaceAll('.', ',') ?? UNKNOWN)
  return { who: bot ? (1 as const) : (0 as const), trait: `${bot ? 'b' : 'p'}a${names.join('|')}` }
})
const referrerTraits = memoised((text) => pair(`r${referringHost(text)}`))
const countryTraits = memoised((text) => pair(`c${text || UNKNOWN}`))

/** For each visit, 1 for a bot and 0 for a person. */
export function botsIn({ cells, texts }: Slice): number[] {
  const known = texts.map(() => -1)
  const bots: number[] = []
  for (let cell = 1; cell < cells.length; cell += CELLS) {
    const agent = cells[cell] ?? 0
    if (known[agent] === -1) known[agent] = agentTrait(texts[agent] ?? '').who
    bots.push(known[agent] ?? 0)
  }
  return bots
}

function traitOf(text: string, cell: number, bot: number): string {
  return cell === 1
    ? agentTrait(text).trait
    : (cell === 2 ? referrerTraits : countryTraits)(text)[bot ? 1 : 0]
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
        this.addTrait(traits, traitOf(text, (slot >> 1) % CELLS, slot % 2), counts[slot] ?? 0)
        counts[slot] = 0
      }
    }
    this.total += times.length
  }

  merge(other: Tally): void {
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
