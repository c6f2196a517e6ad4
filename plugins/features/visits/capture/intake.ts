// Holds visits for the few milliseconds until they are spooled, so that no reply waits for what an address says.
// Addresses go no further than this file.
import { hash } from 'node:crypto'
import { DAY_MS } from '../../../platform/durations.js'
import type { Settings } from '../../../platform/settings.js'
import { MAX_AGENT_LENGTH } from '../agents.js'
import type { Sighting } from '../dimensions.js'
import { type BatchWriter, hexAt } from './batch.js'
import { remembering, rememberingOrigins, withoutMapping } from './origins.js'

/** A visit as the redirect sees it. */
export interface Arrival extends Omit<Sighting, 'country'> {
  /** From `subjectOf`. */
  subject: string
  address: string
}

interface Options {
  settings: Pick<Settings, 'isIgnored' | 'keepReferrerQuery'>
  placeOf: (address: string) => string
  /** Another object whenever `placeOf` has new data. */
  countryData: () => object
  keyOf: (day: number) => string | undefined
  writer: () => BatchWriter
}

/** Few enough that their texts are still in the processor's cache. */
const MAX_WAITING = 500
const REMEMBERED_TEXTS = 5000

export const keptReferrer = (referrer: string, keepsQuery: boolean): string =>
  keepsQuery ? referrer : referrer.replace(/[?#].*/s, '')

export function createIntake({ settings, placeOf, countryData, keyOf, writer }: Options) {
  let times: number[] = []
  let arrivals: Arrival[] = []
  const referrerOf = remembering(REMEMBERED_TEXTS, (text) => keptReferrer(text, settings.keepReferrerQuery))

  /** An address and an agent are hashed apart, since each comes again far more often than the pair does. */
  function readersFor(day: number) {
    const key = keyOf(day)
    const numberOf = (text: string) => (key ? hexAt(hash('sha256', key + text), 0, 8) | 0 : 0)
    return {
      day,
      key,
      countryData: countryData(),
      address: rememberingOrigins((text) =>
        settings.isIgnored?.(text)
          ? null
          : { country: placeOf(text), number: numberOf(withoutMapping(text)) },
      ),
      agent: remembering(REMEMBERED_TEXTS, (text) => ({ text, number: numberOf(` ${text}`) })),
    }
  }
  let read = readersFor(0)

  function drain(): void {
    const when = times
    const waiting = arrivals
    times = []
    arrivals = []
    // What was worked out with a key, or from older country data, goes with it.
    if (read.key !== keyOf(read.day) || read.countryData !== countryData()) read = readersFor(read.day)
    for (let index = 0; index < waiting.length; index++) {
      const time = when[index] ?? 0
      const arrival = waiting[index] as Arrival
      const { subject, address, agent, referrer, destination, sentTo, query, channel, choice, via } = arrival
      const day = Math.floor(time / DAY_MS)
      if (day !== read.day) read = readersFor(day)
      const origin = read.address(address)
      if (!origin) continue
      const browser = read.agent(agent.slice(0, MAX_AGENT_LENGTH))
      const sighting = {
        agent: browser.text,
        referrer: referrerOf(referrer.slice(0, 1024)),
        country: origin.country,
        destination,
        sentTo,
        query,
        channel,
        choice,
        via,
      }
      writer().add(time, subject, sighting, read.key ? origin.number ^ browser.number || 1 : 0)
    }
  }

  return {
    drain,
    waiting: () => arrivals.length,

    take(arrival: Arrival): void {
      times.push(Date.now())
      arrivals.push(arrival)
      if (arrivals.length >= MAX_WAITING) drain()
    },
  }
}
