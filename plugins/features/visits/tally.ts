import { describeAgent } from './agents.js'
import type { RawVisit } from './visit-table.js'

export const DAY_MS = 86_400_000
/** Every time zone's days and hours start on a quarter of an hour. */
export const QUARTER_MS = 900_000
export const QUARTERS = DAY_MS / QUARTER_MS

export const MAX_REFERRERS = 100
export const OTHER = 'other'
export const UNKNOWN = 'unknown'

/**
 * Visits by trait. A trait is `p` (person) or `b` (bot), then a kind, then a value, such as `pcDE`. The kinds
 * are `a` (browser|system|device), `c` (country) and `r` (referring host, with commas for its dots).
 */
export type Traits = Record<string, number>

export const isReferrer = (trait: string): boolean => trait[1] === 'r'
export const otherReferrer = (trait: string): string => trait.slice(0, 2) + OTHER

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

export const isBot = (agent: string): boolean => agentTrait(agent).who === 1

export function addTo<Key>(counts: Map<Key, number>, key: Key, visits: number): void {
  counts.set(key, (counts.get(key) ?? 0) + visits)
}

/** Visits summed by quarter of an hour and trait. */
export class Tally {
  total = 0
  bots = 0
  /** Keyed by quarters since 1970. */
  readonly quarters = new Map<number, Map<string, number>>()

  add(visits: RawVisit[]): void {
    for (const { at, agent, referrer, country } of visits) {
      const traits = this.quarter(Math.floor(at / QUARTER_MS))
      const { who, trait } = agentTrait(agent)
      addTo(traits, trait, 1)
      addTo(traits, countryTraits(country)[who], 1)
      this.addTrait(traits, referrerTraits(referrer)[who], 1)
      this.total++
      this.bots += who
    }
  }

  merge(other: Tally): void {
    for (const [quarter, counts] of other.quarters) {
      const traits = this.quarter(quarter)
      for (const [trait, visits] of counts) this.addTrait(traits, trait, visits)
    }
  }

  private addTrait(traits: Map<string, number>, trait: string, visits: number): void {
    const overflows = traits.size > 10 * MAX_REFERRERS && isReferrer(trait) && !traits.has(trait)
    addTo(traits, overflows ? otherReferrer(trait) : trait, visits)
  }

  private quarter(quarter: number): Map<string, number> {
    let traits = this.quarters.get(quarter)
    if (!traits) this.quarters.set(quarter, (traits = new Map<string, number>()))
    return traits
  }
}
