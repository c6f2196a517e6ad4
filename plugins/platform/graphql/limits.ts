import {
  type DocumentNode,
  type FieldNode,
  getOperationAST,
  Kind,
  type SelectionSetNode,
  valueFromASTUntyped,
} from 'graphql'
import { DEFAULT_PAGE_SIZE } from '../../../schemas/primitives.js'
import { HttpError } from '../status-pages/errors.js'

export const MAX_TOKENS = 2000
const MAX_DEPTH = 10
const MAX_COST = 50_000
/** A top-level field is a trip to the database. */
const ROOT_COST = 1000
/** The standard introspection query is deeper than the limit; graphql has a depth rule of its own for it. */
const INTROSPECTION = { cost: 10_000, field: 40, alias: 2000 }

export interface Pricing {
  /** Top-level fields that cost more than the rest. */
  costs?: Record<string, number>
  /** Fields that give a page of `limit` items. */
  lists?: string[]
}

interface Size {
  cost: number
  depth: number
  aliases: number
}

const NOTHING: Size = { cost: 0, depth: 0, aliases: 0 }

/** Refuses an operation that is too deep or too costly. Every alias and every use of a fragment counts. */
export function checkLimits(
  document: DocumentNode,
  name: string | undefined,
  given: Record<string, unknown>,
  pricing: Pricing,
): void {
  const operation = getOperationAST(document, name)
  if (!operation) return
  const defaults = (operation.variableDefinitions ?? []).map(
    ({ variable, defaultValue }): [string, unknown] => [
      variable.name.value,
      defaultValue && valueFromASTUntyped(defaultValue),
    ],
  )
  const variables = { ...Object.fromEntries(defaults), ...given }
  const costs = new Map(Object.entries(pricing.costs ?? {}))
  const fragments = new Map(
    document.definitions.flatMap((node) =>
      node.kind === Kind.FRAGMENT_DEFINITION ? [[node.name.value, node.selectionSet]] : [],
    ),
  )
  const known = new Map<string, Size>()

  function ofField(field: FieldNode, atRoot: boolean): Size {
    const name = field.name.value
    if (name === '__schema' || name === '__type') {
      const { cost, aliases } = ofSet(field.selectionSet, false)
      const inner = cost * INTROSPECTION.field + aliases * INTROSPECTION.alias
      return { cost: Math.max(INTROSPECTION.cost, inner), depth: 1, aliases: 0 }
    }
    const limit = field.arguments?.find((argument) => argument.name.value === 'limit')
    const asked = limit && valueFromASTUntyped(limit.value, variables)
    const items =
      typeof asked === 'number'
        ? Math.max(asked, 1)
        : pricing.lists?.includes(name) && atRoot
          ? DEFAULT_PAGE_SIZE
          : 1
    const inner = ofSet(field.selectionSet, false)
    return {
      cost: (atRoot ? (costs.get(name) ?? ROOT_COST) : 1) + items * inner.cost,
      depth: inner.depth + 1,
      aliases: inner.aliases + (field.alias ? 1 : 0),
    }
  }

  function ofFragment(fragment: string, atRoot: boolean): Size {
    const key = `${atRoot} ${fragment}`
    if (!known.has(key)) {
      // A cycle meets this empty size, and validation then refuses it.
      known.set(key, NOTHING)
      known.set(key, ofSet(fragments.get(fragment), atRoot))
    }
    return known.get(key) ?? NOTHING
  }

  function ofSet(set: SelectionSetNode | undefined, atRoot: boolean): Size {
    const sizes = (set?.selections ?? []).map((node) => {
      if (node.kind === Kind.FIELD) return ofField(node, atRoot)
      return node.kind === Kind.FRAGMENT_SPREAD
        ? ofFragment(node.name.value, atRoot)
        : ofSet(node.selectionSet, atRoot)
    })
    return {
      cost: sizes.reduce((sum, { cost }) => sum + cost, 0),
      depth: Math.max(0, ...sizes.map(({ depth }) => depth)),
      aliases: sizes.reduce((sum, { aliases }) => sum + aliases, 0),
    }
  }

  const { cost, depth } = ofSet(operation.selectionSet, true)
  if (depth > MAX_DEPTH)
    throw HttpError.forStatus(400, `The query has depth ${depth}, over the limit of ${MAX_DEPTH}`)
  if (cost > MAX_COST)
    throw HttpError.forStatus(
      400,
      `The query costs ${cost}, over the limit of ${MAX_COST}: ask for fewer fields or items`,
    )
}
