import { duplicatesIn } from '../../../platform/mongo/driver-errors.js'
import type { Database } from '../../../platform/mongo/index.js'
import { giveWay } from '../../../platform/slices.js'
import { scattered } from '../capture/batch.js'
import { DIMENSIONS } from '../dimensions.js'
import type { Projecting } from '../fold/apply.js'
import { type Gain, writesFor } from './gains.js'
import { addTo, asOther, isOpenEnded, OPEN_ENDED, QUARTERS, Tally, type Traits } from '../fold/tally.js'

/** One UTC day of a link, of an owner's links on a domain, or of a whole domain. Its id is `<scope>:<day>:<domain>`. */
interface Rollup {
  _id: string
  /** The last fold that was added. */
  fold: number
  /** Visits by quarter of the day and `p` or `b`, such as `37p`. */
  visits: Record<string, number>
  day: Traits
  quarters: Record<string, Traits>
  /** How many open-ended counts were written since the last trim. */
  spread: number
}

export interface Scope {
  id: string
  /** Unless given, all domains. Not for a link. */
  domains?: string[]
}

export const linkScope = (linkId: string): string => `l${scattered(linkId)}`
export const ownerScope = (ownerId: string): string => `o${ownerId}`
export const SERVICE_SCOPE = 's'

// Together these keep a document to a few megabytes at worst.
const KEPT_OF_A_KIND = 200
const TRIM_AT = 3000
const MAX_SPREAD_IN_A_FOLD = 20_000
const WRITE_AT = 400
const crowded = { spread: { $gt: TRIM_AT } }
const dayId = (scope: string, day: number) => `${scope}:${String(Math.max(day, 0)).padStart(7, '0')}:`
const dayOf = (id: string) => Number(id.split(':')[1])

/** What one fold adds to a rollup. The driver writes a Map as an object, and one of many keys is cheaper to build. */
export interface Addition {
  _id: string
  fold: number
  visits: Map<string, number>
  day: Map<string, number>
  quarters: Map<string, Map<string, number>>
  spread: number
}

function additionsOf(scope: string, domain: string, tally: Tally, fold: number): Addition[] {
  const days = new Map<number, Addition>()
  for (const [quarter, traits] of tally.quarters) {
    const [day, ofDay] = [Math.floor(quarter / QUARTERS), String(quarter % QUARTERS)]
    const addition: Addition = days.get(day) ?? {
      _id: dayId(scope, day) + domain,
      fold,
      visits: new Map(),
      day: new Map(),
      quarters: new Map(),
      spread: 0,
    }
    days.set(day, addition)
    const kept = new Map<string, number>()
    addition.quarters.set(ofDay, kept)
    for (const [name, visits] of traits) {
      const trait = isOpenEnded(name) && ++addition.spread > MAX_SPREAD_IN_A_FOLD ? asOther(name) : name
      // Each visit has one value of each dimension, so any one of them adds up to the visits.
      if (trait.charAt(1) === DIMENSIONS[0]?.letter) addTo(addition.visits, ofDay + trait.charAt(0), visits)
      addTo(kept, trait, visits)
      addTo(addition.day, trait, visits)
    }
  }
  return [...days.values()]
}

function gainOf({ _id, visits, day, quarters, spread }: Addition): Gain<string> {
  const counts = new Map([['spread', spread]])
  for (const [slot, count] of visits) counts.set(`visits.${slot}`, count)
  for (const [trait, count] of day) counts.set(`day.${trait}`, count)
  for (const [ofDay, traits] of quarters)
    for (const [trait, count] of traits) counts.set(`quarters.${ofDay}.${trait}`, count)
  return { filter: { _id }, counts }
}

function withoutLongTail({ day, quarters }: Rollup) {
  const ranked = Object.keys(day).sort((a, b) => (day[b] ?? 0) - (day[a] ?? 0))
  const dropped = new Set(
    [...OPEN_ENDED.keys()].flatMap((kind) =>
      ranked.filter((trait) => trait[1] === kind).slice(KEPT_OF_A_KIND),
    ),
  )
  function trim(traits: Traits): Traits {
    const kept = new Map<string, number>()
    for (const [trait, visits] of Object.entries(traits))
      addTo(kept, dropped.has(trait) ? asOther(trait) : trait, visits)
    return Object.fromEntries(kept)
  }
  const spread = 0
  if (dropped.size === 0) return { spread }
  return {
    spread,
    day: trim(day),
    quarters: Object.fromEntries(Object.entries(quarters).map(([at, traits]) => [at, trim(traits)])),
  }
}

export interface Sums {
  /** Keyed by quarters since 1970. */
  quarters: Map<number, number>
  /** Without the first letter of each trait. */
  traits: Map<string, number>
}

export function createRollups({ db, sharded }: Database) {
  const rollups = db.collection<Rollup>('rollups')

  async function* read(scopes: Scope[], firstDay: number, lastDay: number, projection: object) {
    if (firstDay > lastDay || scopes.length === 0) return
    const $or = scopes.map(({ id }) => ({ _id: { $gte: dayId(id, firstDay), $lt: dayId(id, lastDay + 1) } }))
    const domains = scopes[0]?.domains
    for await (const rollup of rollups.find({ $or }, { projection })) {
      await giveWay()
      if (domains?.includes(rollup._id.split(':').slice(2).join(':')) ?? true) yield rollup
    }
  }

  /** Inserting is several times cheaper than an upsert. A duplicate means that another run of this fold came first. */
  async function write(additions: Addition[], fold: number): Promise<void> {
    const there = new Set(await rollups.distinct('_id', { _id: { $in: additions.map(({ _id }) => _id) } }))
    const fresh = additions.filter(({ _id }) => !there.has(_id))
    const gains = additions.filter(({ _id }) => there.has(_id)).map(gainOf)
    if (fresh.length > 0)
      await duplicatesIn(db.collection<Addition>('rollups').insertMany(fresh, { ordered: false }))
    if (gains.length > 0) await rollups.bulkWrite(writesFor(gains, fold, sharded), { ordered: false })
  }

  /** Moves the long tail of referrers and agents into "other", which bounds a document's size. */
  async function trim(): Promise<void> {
    for (let lot; (lot = await rollups.find(crowded, { limit: 50 }).toArray()).length > 0;) {
      await rollups.bulkWrite(
        lot.map((rollup) => ({
          updateOne: {
            filter: { _id: rollup._id, fold: rollup.fold },
            update: { $set: withoutLongTail(rollup) },
          },
        })),
      )
    }
  }

  return {
    project(fold: number): Projecting {
      const additions: Addition[] = []
      const groups = new Map<string, { scope: string; domain: string; tally: Tally }>()
      function addToGroup(scope: string, domain: string, tally: Tally): void {
        const group = groups.get(`${scope}:${domain}`) ?? { scope, domain, tally: new Tally() }
        groups.set(`${scope}:${domain}`, group)
        group.tally.merge(tally)
      }
      const writeAll = async () => additions.length > 0 && write(additions.splice(0), fold)
      return {
        addOwned: ({ ownerId, domain }, tally) => addToGroup(ownerScope(ownerId), domain, tally),
        addLink: ({ linkId }, tally) =>
          void additions.push(...additionsOf(linkScope(linkId), '', tally, fold)),
        write: writeAll,
        async finish() {
          for (const { domain, tally } of [...groups.values()]) addToGroup(SERVICE_SCOPE, domain, tally)
          for (const { scope, domain, tally } of groups.values())
            if (additions.push(...additionsOf(scope, domain, tally, fold)) >= WRITE_AT) await writeAll()
          await writeAll()
          await trim()
        },
      }
    },

    /** Adds the quarters from `first` up to `end` to `sums`. `who` holds `p`, `b` or both. */
    async sum(scopes: Scope[], first: number, end: number, who: string, sums: Sums): Promise<void> {
      const inRange = (id: string, ofDay: string) => {
        const quarter = dayOf(id) * QUARTERS + Number.parseInt(ofDay)
        return quarter >= first && quarter < end ? quarter : undefined
      }
      function addTraits(traits: Traits): void {
        for (const trait in traits)
          if (who.includes(trait.charAt(0))) addTo(sums.traits, trait.slice(1), traits[trait] ?? 0)
      }
      async function addDays(from: number, to: number, whole: boolean): Promise<void> {
        for await (const { _id, visits, day, quarters } of read(scopes, from, to, {
          visits: 1,
          [whole ? 'day' : 'quarters']: 1,
        })) {
          for (const slot in visits) {
            const quarter = inRange(_id, slot)
            if (quarter !== undefined && who.includes(slot.slice(-1)))
              addTo(sums.quarters, quarter, visits[slot] ?? 0)
          }
          if (whole) addTraits(day)
          else
            for (const [ofDay, traits] of Object.entries(quarters))
              if (inRange(_id, ofDay) !== undefined) addTraits(traits)
        }
      }
      // Only the two days at the ends need their quarters read.
      const [firstDay, lastDay] = [Math.floor(first / QUARTERS), Math.floor((end - 1) / QUARTERS)]
      await Promise.all([
        addDays(firstDay, firstDay, false),
        addDays(firstDay + 1, lastDay - 1, true),
        addDays(Math.max(lastDay, firstDay + 1), lastDay, false),
      ])
    },

    erase: (scope: string) => rollups.deleteMany({ _id: { $gte: `${scope}:`, $lt: `${scope};` } }),
  }
}
