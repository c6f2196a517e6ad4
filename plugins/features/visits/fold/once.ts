// Lets a document take each fold once, however often the fold is run. The document remembers each lane's last fold.
import { type Document, MongoBulkWriteError } from 'mongodb'
import { duplicatesIn, isOutage } from '../../../platform/mongo/driver-errors.js'
import type { FoldId, Position } from './position.js'

export interface Folded {
  folds?: Position
}

const fieldOf = ({ lane }: FoldId) => `folds.${lane}`

/** Filters: the document has not had this fold yet; it has, and the fold is not undone in it. */
const lacksFold = (fold: FoldId): Document => ({ [fieldOf(fold)]: { $not: { $gte: fold.number } } })
const holdsFold = (fold: FoldId): Document => ({ [fieldOf(fold)]: fold.number })

/** For `$set`. Undoing uses up the lane's next number, so a document refuses the fold from then on. */
const markAdded = (fold: FoldId): Document => ({ [fieldOf(fold)]: fold.number })
const markUndone = (fold: FoldId): Document => ({ [fieldOf(fold)]: fold.number + 1 })

export interface FoldWrite {
  /** Names one document by a unique index. */
  filter: Document
  /** Operators such as `$inc` and `$max`. */
  update: Document
}

interface Writable {
  bulkWrite(writes: readonly { updateOne: FoldWrite }[], options: { ordered: boolean }): Promise<unknown>
}

const marked = ({ filter, update }: FoldWrite, condition: Document, mark: Document) => ({
  filter: { ...filter, ...condition },
  update: { ...update, $set: { ...(update.$set as Document | undefined), ...mark } },
})

async function upsertAll(collection: Writable, writes: FoldWrite[]): Promise<void> {
  if (writes.length === 0) return
  const upserts = writes.map((write) => ({ updateOne: { ...write, upsert: true } }))
  const refused = new Set(await duplicatesIn(collection.bulkWrite(upserts, { ordered: false })))
  if (refused.size === 0) return
  // Either the document has had this fold, or another lane made it at the same moment.
  const updates = writes.filter((_, index) => refused.has(index)).map((write) => ({ updateOne: write }))
  await collection.bulkWrite(updates, { ordered: false })
}

/** Changes or makes each document, unless it has had the fold. One bulk write, so the caller bounds it. */
export const addOnce = (collection: Writable, fold: FoldId, writes: FoldWrite[]): Promise<void> =>
  upsertAll(
    collection,
    writes.map((write) => marked(write, lacksFold(fold), markAdded(fold))),
  )

/** What refuses a fence, such as a validator, refuses the fold's own write too. */
export async function ignoringRefusals(fencing: Promise<unknown>): Promise<void> {
  await fencing.catch((error: unknown) => {
    if (isOutage(error) || !(error instanceof MongoBulkWriteError)) throw error
  })
}

/**
 * Applies each update, the opposite of the fold's, to a document that holds the fold. The others are fenced against an
 * instance that has stalled in the fold and may still write: one that is missing is made, with the fields of `blank`.
 */
export async function undoOnce(
  collection: Writable,
  fold: FoldId,
  writes: FoldWrite[],
  blank: Document = {},
): Promise<void> {
  if (writes.length === 0) return
  const fences = writes.map(({ filter }) =>
    marked({ filter, update: { $setOnInsert: blank } }, lacksFold(fold), markUndone(fold)),
  )
  await ignoringRefusals(upsertAll(collection, fences))
  const opposites = writes.map((write) => ({ updateOne: marked(write, holdsFold(fold), markUndone(fold)) }))
  await collection.bulkWrite(opposites, { ordered: false })
}
