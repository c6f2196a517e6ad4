import type { Db, Document } from 'mongodb'
import type { Task } from './queue.js'

const inData = (fields: Document): Document =>
  Object.fromEntries(Object.entries(fields).map(([path, value]) => [`data.${path}`, value as unknown]))

/** Sets fields in the data of the stored tasks that match. One that is running sees them at its next run. */
export async function amendTaskData(db: Db, where: Document, values: Document): Promise<void> {
  await db.collection<Task>('tasks').updateMany(inData(where), { $set: inData(values) })
}
