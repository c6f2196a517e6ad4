import { type Static, type TProperties, type TSchema, type TUnsafe, Type } from '@sinclair/typebox'
import { ERROR_CODES } from './error-codes.js'

/** An object that refuses unknown fields. */
export const Strict = <T extends TProperties>(properties: T, options: object = {}) =>
  Type.Object(properties, { additionalProperties: false, ...options })

// Both are plain keywords rather than `anyOf`, so that a wrong value gets one clear message.
export const OneOf = <const T extends readonly (string | number)[]>(values: T, options: object = {}) =>
  Type.Unsafe<T[number]>({
    type: typeof values[0] === 'number' ? 'integer' : 'string',
    enum: values,
    ...options,
  })

export const Nullable = <T extends TSchema>(schema: T) =>
  Type.Unsafe<Static<T> | null>({
    ...schema,
    type: [...new Set([schema.type, 'null'].flat())],
    ...(Array.isArray(schema.enum) && { enum: [...new Set([...(schema.enum as unknown[]), null])] }),
  })

/** The same fields, each of which `null` clears. */
export const Clearable = <T extends TProperties>(fields: T) =>
  Object.fromEntries(Object.entries(fields).map(([name, schema]) => [name, Nullable(schema)])) as {
    [Name in keyof T]: TUnsafe<Static<T[Name]> | null>
  }

export const Time = Type.String({ format: 'date-time' })
export const Id = Type.String({ pattern: '^[0-9a-f]{24}$', 'x-expected': 'an id of 24 hexadecimal digits' })
export const Name = Type.String({
  maxLength: 100,
  pattern: '\\S',
  'x-expected': 'a name of 1 to 100 characters',
})
export const IdParams = Type.Object({ id: Id })
export const Person = Type.Object({ id: Id, userName: Type.String() }, { title: 'Person' })
export const NoQuery = Strict({})
export const NoContent = Type.Null({ description: 'Done' })

/** A reply that is not JSON. */
export const Content = (description: string, ...types: string[]) =>
  Type.Unsafe<unknown>({
    description,
    content: Object.fromEntries(types.map((type) => [type, { schema: Type.String() }])),
  })

export const DEFAULT_PAGE_SIZE = 50
export const Paging = {
  limit: Type.Optional(
    Type.Integer({ minimum: 1, maximum: 1000, description: `${DEFAULT_PAGE_SIZE} unless given` }),
  ),
  cursor: Type.Optional(Type.String({ maxLength: 1000, description: "The previous page's `nextCursor`" })),
}
export const PageQuery = Type.Object(Paging)
export type PageQuery = Static<typeof PageQuery>

export const Page = <T extends TSchema>(item: T) =>
  Type.Object({ items: Type.Array(item), nextCursor: Nullable(Type.String()) })
export interface Page<T> {
  items: T[]
  nextCursor: string | null
}

/** A part of a list by position, for the interfaces that page by number. */
export interface Window {
  offset: number
  limit: number
}

export const Reasoned = {
  reason: Type.String({ description: 'A stable word for the cause, to write your own sentence from' }),
  params: Type.Unsafe<Record<string, string | number>>({
    type: 'object',
    additionalProperties: { type: ['string', 'number'] },
    description: 'The values that belong in that sentence',
  }),
}

export const ErrorBody = Type.Object(
  {
    statusCode: Type.Integer(),
    // A host app's own errors have other codes.
    code: Type.String({ 'x-documented-as': OneOf(ERROR_CODES) }),
    error: Type.String(),
    message: Type.String(),
    reason: Type.Optional(Reasoned.reason),
    params: Type.Optional(Reasoned.params),
    errors: Type.Optional(
      Type.Array(
        Type.Object({
          field: Type.String(),
          message: Type.String(),
          ...Reasoned,
          choices: Type.Optional(
            Type.Array(Type.String(), { description: 'Values that the field could have' }),
          ),
        }),
      ),
    ),
    requestId: Type.Optional(Type.String()),
    stack: Type.Optional(Type.String({ description: 'Only with NODE_ENV=development' })),
  },
  { description: 'An error' },
)
export type ErrorBody = Static<typeof ErrorBody>
