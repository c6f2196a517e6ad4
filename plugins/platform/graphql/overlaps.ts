import { type DocumentNode, type FieldNode, Kind, type SelectionSetNode } from 'graphql'
import { HttpError } from '../status-pages/errors.js'

const MAX_WORK = 10_000
/** Comparing arguments costs about one step for this many characters. */
const CHARACTERS_A_STEP = 50

const argumentsLength = ({ arguments: given = [] }: FieldNode) =>
  (given.at(-1)?.loc?.end ?? 0) - (given[0]?.loc?.start ?? 0)

/** Validation compares every two fields of one name, and every two fragments, so many repeats are refused before it. */
export function checkOverlaps({ definitions }: DocumentNode): void {
  const fragments = new Map(
    definitions.flatMap((node) =>
      node.kind === Kind.FRAGMENT_DEFINITION ? [[node.name.value, node.selectionSet]] : [],
    ),
  )
  let work = 0
  function charge(steps: number): void {
    if ((work += steps) > MAX_WORK)
      throw HttpError.forStatus(400, 'The query repeats its fields or fragments too often: name each once')
  }

  function visit(sets: SelectionSetNode[], outer: ReadonlySet<string>): void {
    const byName = new Map<string, FieldNode[]>()
    const spread = new Set(outer)
    function gather(set: SelectionSetNode | undefined, nesting: number): void {
      for (const node of set?.selections ?? []) {
        // Each inline fragment around a field is validated as a set of its own.
        charge(1 + nesting)
        if (node.kind === Kind.FIELD) {
          const name = (node.alias ?? node.name).value
          const same = byName.get(name) ?? []
          charge(same.length * (1 + nesting) * (1 + argumentsLength(node) / CHARACTERS_A_STEP))
          byName.set(name, [...same, node])
        } else if (node.kind === Kind.INLINE_FRAGMENT) gather(node.selectionSet, nesting + 1)
        else if (!spread.has(node.name.value)) {
          charge(spread.add(node.name.value).size)
          gather(fragments.get(node.name.value), nesting)
        }
      }
    }
    for (const set of sets) gather(set, 0)
    for (const fields of byName.values()) {
      const inner = fields.flatMap((field) => field.selectionSet ?? [])
      if (inner.length > 0) visit(inner, spread)
    }
  }

  for (const node of definitions) if ('selectionSet' in node) visit([node.selectionSet], new Set())
}
