import type { Static, TSchema } from '@sinclair/typebox'
import type { Page } from '../../schemas/primitives.js'
import { InvalidParameterError } from './status-pages/errors.js'
import { check } from './validation.js'

export const writeCursor = (position: unknown): string =>
  Buffer.from(JSON.stringify(position)).toString('base64url')

export function readCursor<T extends TSchema>(schema: T, cursor: string | undefined): Static<T> | undefined {
  if (cursor === undefined) return undefined
  try {
    return check(schema, JSON.parse(Buffer.from(cursor, 'base64url').toString()))
  } catch {
    throw new InvalidParameterError('cursor', 'must be the nextCursor of the previous page of the same list')
  }
}

/** Makes a page from up to `limit + 1` rows; the extra one only shows that there is more. */
export function pageOf<Row, Item>(
  rows: Row[],
  limit: number,
  position: (row: Row) => unknown,
  show: (row: Row) => Item,
): Page<Item> {
  const last = rows.length > limit ? rows[limit - 1] : undefined
  return { items: rows.slice(0, limit).map(show), nextCursor: last ? writeCursor(position(last)) : null }
}
