// A query's cost is judged from its text, which cannot tell how long the lists inside will be. So the reply is
// also weighed as it is built, and long lists are worked through in slices.
import {
  defaultFieldResolver,
  getNamedType,
  getNullableType,
  type GraphQLSchema,
  isLeafType,
  isListType,
  isObjectType,
} from 'graphql'
import { giveWay } from '../slices.js'
import { HttpError } from '../status-pages/errors.js'

const ITEMS_A_TURN = 20
const MAX_VALUES = 150_000
const MAX_CHARACTERS = 16_000_000

export interface Weight {
  values: number
  characters: number
}

function weigh(value: unknown, weight: Weight): void {
  weight.values++
  if (typeof value === 'string') weight.characters += value.length
  else if (typeof value === 'object' && value !== null)
    for (const inner of Object.values(value)) weigh(inner, weight)
}

function refuseIfHeavy({ values, characters }: Weight): void {
  if (values > MAX_VALUES || characters > MAX_CHARACTERS)
    throw HttpError.forStatus(
      400,
      `The reply would have over ${MAX_VALUES} values or ${MAX_CHARACTERS} characters: ask for fewer fields or items`,
    )
}

/** graphql builds an item once its promise is kept, so a few are kept at a time. */
function oneByOne(items: unknown[], weight: Weight): Promise<unknown>[] {
  weight.values += items.length
  refuseIfHeavy(weight)
  const nextTurn = async () => (await giveWay(), refuseIfHeavy(weight))
  let turn = Promise.resolve()
  return items.map((item, index) => {
    if (index % ITEMS_A_TURN === 0) turn = turn.then(nextTurn)
    return turn.then(() => item)
  })
}

export function paceFields(schema: GraphQLSchema, weightOf: (context: object) => Weight): void {
  for (const type of Object.values(schema.getTypeMap())) {
    if (!isObjectType(type) || type.name.startsWith('__')) continue
    for (const field of Object.values(type.getFields())) {
      const { resolve = defaultFieldResolver } = field
      const isLeaf = isLeafType(getNamedType(field.type))
      const isList = isListType(getNullableType(field.type))
      field.resolve = (parent, args, context: object, info) => {
        const weight = weightOf(context)
        refuseIfHeavy(weight)
        const value = resolve(parent, args, context, info)
        // The name is sent with each value, and an alias can be long.
        weight.characters += String(info.path.key).length
        weigh(isLeaf ? value : null, weight)
        return isList && !isLeaf && Array.isArray(value) ? oneByOne(value, weight) : value
      }
    }
  }
}
