import type { Collection, Document, Filter, FindCursor, Hint, ObjectId } from 'mongodb'
import { giveWay } from '../slices.js'

const LOT = 1000

/** A cursor's batches, one after another. Throws once `signal` has ended. */
export async function* lotsOf<Row>(cursor: FindCursor<Row>, signal: AbortSignal): AsyncGenerator<Row[]> {
  try {
    while (await cursor.hasNext()) {
      await giveWay()
      signal.throwIfAborted()
      yield cursor.readBufferedDocuments()
    }
  } finally {
    await cursor.close()
  }
}

/** `updateMany` in short writes, for any number of documents. */
export async function updateInLots<Row extends { _id: ObjectId }>(
  rows: Collection<Row>,
  filter: Document,
  pipeline: Document[],
  { signal, hint }: { signal: AbortSignal; hint?: Hint },
): Promise<void> {
  const cursor = rows.find(filter as Filter<Row>, { projection: { _id: 1 }, batchSize: LOT, hint })
  for await (const lot of lotsOf(cursor, signal)) {
    const inLot: Document = { $and: [{ _id: { $in: lot.map(({ _id }) => _id) } }, filter] }
    await rows.updateMany(inLot as Filter<Row>, pipeline, { hint: '_id_' })
  }
}
