import { ObjectId } from 'mongodb'
import type { Database } from '../../../platform/mongo/index.js'
import { linkCollection } from '../../links/repository.js'
import type { Projection } from '../fold/apply.js'
import { type Gain, writesFor } from './gains.js'

/** Each link's own `total` and `bots`. */
export const linkTotals =
  ({ db, sharded }: Database): Projection =>
  (fold) => {
    const gains: Gain<ObjectId>[] = []
    return {
      addLink({ linkId, key }, { total, bots }) {
        gains.push({
          filter: { _id: new ObjectId(linkId), key },
          counts: new Map([
            ['total', total],
            ['bots', bots],
          ]),
        })
      },
      write: async () =>
        gains.length > 0 &&
        linkCollection(db).bulkWrite(writesFor(gains.splice(0), fold, sharded), { ordered: false }),
    }
  }
