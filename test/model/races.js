// Explains operations that ran at once. Any of them may be refused, and must then have had no effect. Those that
// were acknowledged must have had all of theirs, in some order.
import { isDeepStrictEqual } from 'node:util'
import { differences, Disagreement } from './differences.js'
import { recordOfLink, recordsOfModel } from './records.js'
import { Refusal } from './world.js'

/** The model after one operation, and the status that it expects. */
export function afterOperation(world, { operation, deed, reply }) {
  if (world.users[deed.by]?.isLapsed) return { status: 401, world }
  const next = structuredClone(world)
  try {
    return { status: operation.apply(next, deed, reply), world: next }
  } catch (error) {
    if (!(error instanceof Refusal)) throw error
    return { status: error.status, world }
  }
}

const ordersOf = (items) =>
  items.length <= 1
    ? [items]
    : items.flatMap((first) =>
        ordersOf(items.filter((item) => item !== first)).map((rest) => [first, ...rest]),
      )

function afterAll(start, calls) {
  let world = start
  for (const call of calls) {
    const outcome = afterOperation(world, call)
    if (outcome.status !== call.reply.status) return []
    world = outcome.world
  }
  return [world]
}

/** Takes each link from whichever world has it as the service does. */
function linkByLink(world, others, records) {
  const merged = structuredClone(world)
  const fits = (link) => isDeepStrictEqual(recordOfLink(link), records[`link to ${link.url}`])
  for (const serial of Object.keys(merged.links))
    merged.links[serial] =
      [world, ...others].map(({ links }) => links[serial]).find(fits) ?? world.links[serial]
  return merged
}

/** A bulk change's count must be that of the links which show it. */
export function miscounts(world, calls) {
  return calls
    .filter(({ operation, reply }) => operation.isPerLink && reply.status === 200)
    .flatMap(({ deed: { step }, reply }) => {
      const changed = Object.values(world.links).filter(({ history }) =>
        history.some((entry) => entry.step === step),
      )
      const key = `links changed by step ${step}`
      return differences({ [key]: reply.body.changed }, { [key]: changed.length })
    })
}

export function explainRace(start, calls, records) {
  const acknowledged = calls.filter(({ reply }) => reply.status < 400)
  const worlds = ordersOf(acknowledged).flatMap((order) => afterAll(start, order))
  if (worlds.length === 0) throw new Disagreement(['in no order could all of these have succeeded'])
  // A bulk change gives up on a link that another operation has just taken away.
  const withoutOne = acknowledged
    .filter(({ operation }) => operation.isPerLink)
    .flatMap((skipped) =>
      afterAll(
        start,
        acknowledged.filter((call) => call !== skipped),
      ),
    )
  const merged =
    withoutOne.length > 0 ? worlds.map((world) => linkByLink(world, [...worlds, ...withoutOne], records)) : []
  const [best] = [...worlds, ...merged]
    .map((world) => ({
      world,
      complaints: [...differences(records, recordsOfModel(world)), ...miscounts(world, calls)],
    }))
    .toSorted((a, b) => a.complaints.length - b.complaints.length)
  if (best.complaints.length > 0) throw new Disagreement(best.complaints)
  return best.world
}
