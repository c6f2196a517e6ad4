import type { Db, ObjectId } from 'mongodb'
import { choicesCollection } from '../../../mail/records.js'
import { missingFrom, noteOf, valuesOf } from './lots.js'

export async function dropStrayMailChoices(db: Db): Promise<string[]> {
  let count = 0
  for await (const ids of valuesOf<ObjectId>(db, 'mail_choices', '_id')) {
    const missing = await missingFrom(db, ['users'], ids)
    count += (await choicesCollection(db).deleteMany({ _id: { $in: missing } })).deletedCount
  }
  return noteOf('Choices of email left out, as the backup lacks their account', count)
}
