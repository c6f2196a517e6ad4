// Takes a deleted user's name out of notices, where it stands as a link's creator.
import type { Db, ObjectId } from 'mongodb'
import type { Link } from '../../../schemas/links.js'
import { lotsOf } from '../../platform/mongo/in-lots.js'

/** Finds the JSON of a link that this user made. */
export const madeBy = (user: ObjectId) => ({ $regex: `"createdBy":\\{"id":"${user.toHexString()}"` })

/** As the API shows a link whose creator was deleted. */
export const withoutCreator = (link: Link): Link => ({ ...link, createdBy: null })

export async function eraseCreatorInHostNotices(db: Db, user: ObjectId, signal: AbortSignal): Promise<void> {
  const waiting = db.collection<{ told: string }>('host_notices')
  for await (const lot of lotsOf(waiting.find({ told: madeBy(user) }, { batchSize: 100 }), signal)) {
    const rewrites = lot.map(({ _id, told }) => {
      const notice = JSON.parse(told) as { data: Link }
      const $set = { told: JSON.stringify({ ...notice, data: withoutCreator(notice.data) }) }
      return { updateOne: { filter: { _id }, update: { $set } } }
    })
    await waiting.bulkWrite(rewrites, { ordered: false })
  }
}
