// Takes a deleted user's name out of deliveries, whether these wait or are past.
import type { Db, ObjectId } from 'mongodb'
import type { Link } from '../../../schemas/links.js'
import { lotsOf } from '../../platform/mongo/in-lots.js'
import { madeBy, withoutCreator } from '../notices/personal-data.js'
import { deliveryCollection, type DeliveryRecord } from './records.js'

function rewriteOf({ _id, data, version }: DeliveryRecord) {
  const $set = { data: JSON.stringify(withoutCreator(JSON.parse(data) as Link)), version: (version ?? 0) + 1 }
  return { updateOne: { filter: { _id, version: version ?? { $exists: false } }, update: { $set } } }
}

export async function eraseCreatorInDeliveries(db: Db, user: ObjectId, signal: AbortSignal): Promise<void> {
  const deliveries = deliveryCollection(db)
  const cursor = deliveries.find({ isLarge: false, data: madeBy(user) }, { batchSize: 100 })
  let wasOvertaken = false
  for await (const lot of lotsOf(cursor, signal)) {
    const { matchedCount } = await deliveries.bulkWrite(lot.map(rewriteOf), { ordered: false })
    wasOvertaken ||= matchedCount < lot.length
  }
  // The erasure of a link has rewritten one meanwhile.
  if (wasOvertaken) await eraseCreatorInDeliveries(db, user, signal)
}
