// What is kept about each visit, beside its time and its link. Capture, folds, statistics and single visits all
// follow this list. Visits from before a dimension was added have it empty, and rank as unknown.
import type { IncomingMessage } from 'node:http'
import type { RankingName, Visit } from '../../../schemas/visits.js'
import { describeAgent, MAX_AGENT_LENGTH } from './agents.js'

export const OTHER = 'other'
export const UNKNOWN = 'unknown'

/** What is known about a visitor at the moment of the visit. */
export interface Sighting {
  agent: string
  referrer: string
  country: string
  /** Not for a visit that another service counted. */
  request?: IncomingMessage
}

interface Dimension {
  /** Stored with batches and single visits, so it never changes. */
  name: string
  /** Stored with its counts, so it never changes. */
  letter: string
  /** Runs on the redirect's path: it must be quick. */
  capture(sighting: Sighting): string
  maxLength: number
  /** Visitors choose its values, so their long tail is counted as "other". */
  openEnded?: true
  rankings: RankingName[]
  /** What a captured text counts as in each of those rankings. No name may have `,`, `|` or `$`. */
  namesOf(text: string): string[]
  /** Its fields in a single visit. */
  show(text: string): Partial<Visit>
}

function referringHost(referrer: string): string {
  if (!referrer) return 'direct'
  const host = URL.parse(referrer)?.hostname.toLowerCase() ?? ''
  return /^[\w.:[\]-]{1,100}$/.test(host) ? host : OTHER
}

/** The agent stays first, since it tells bots from people. Add to the end. */
export const DIMENSIONS: Dimension[] = [
  {
    name: 'agent',
    letter: 'a',
    capture: ({ agent }) => agent,
    maxLength: MAX_AGENT_LENGTH,
    openEnded: true,
    rankings: ['browsers', 'systems', 'devices'],
    namesOf(text) {
      const { browser, os, device } = describeAgent(text)
      return [browser, os, device].map((name) => name ?? UNKNOWN)
    },
    show: (text) => ({ ...describeAgent(text), userAgent: text || null }),
  },
  {
    name: 'referrer',
    letter: 'r',
    capture: ({ referrer }) => referrer,
    maxLength: 1024,
    openEnded: true,
    rankings: ['referrers'],
    namesOf: (text) => [referringHost(text)],
    show: (text) => ({ referrer: text || null }),
  },
  {
    name: 'country',
    letter: 'c',
    capture: ({ country }) => country,
    maxLength: 2,
    rankings: ['countries'],
    namesOf: (text) => [text || UNKNOWN],
    show: (text) => ({ country: text || null }),
  },
]

/** What a batch or a pack of single visits has when it names no dimensions. */
export const FIRST_DIMENSIONS = ['agent', 'referrer', 'country']
const NAMES = DIMENSIONS.map(({ name }) => name)
/** To be stored with each batch line and pack; `undefined` while they are the first ones. */
export const NAMED_DIMENSIONS = NAMES.join() === FIRST_DIMENSIONS.join() ? undefined : NAMES

/** For each of today's dimensions, its place among stored ones, or -1. */
export const placesIn = (stored = FIRST_DIMENSIONS): number[] => NAMES.map((name) => stored.indexOf(name))
