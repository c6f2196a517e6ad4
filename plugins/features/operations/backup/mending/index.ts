// A backup reads one record after another while the service goes on, so its records are of different moments. This
// makes them agree. It gives up only what was done during the backup, and runs on the backup's own format.
import type { Db, ObjectId } from 'mongodb'
import { settleAliases } from './aliases.js'
import { alignDeliveries } from './deliveries.js'
import { alignHistory } from './history.js'
import { addMissingDomains, recordDisplaced, settleExternalIds } from './links.js'
import { dropStrayMailChoices } from './mail.js'
import { detachConversions, dropEarlyReports, dropMissingMembers, dropStrayKeys } from './references.js'

/** Gives a sentence for each thing that it changed. */
export async function mend(db: Db, displaced: ObjectId[]): Promise<string[]> {
  // First, while each link has the revision that it was copied with.
  const reports = await dropEarlyReports(db)
  const history = await alignHistory(db)
  await recordDisplaced(db, displaced)
  return [
    ...history.notes,
    ...(await alignDeliveries(db, history.since)),
    ...(await settleAliases(db)),
    ...(await settleExternalIds(db)),
    ...(await addMissingDomains(db)),
    ...(await dropMissingMembers(db)),
    ...(await dropStrayKeys(db)),
    ...(await dropStrayMailChoices(db)),
    ...(await detachConversions(db)),
    ...reports,
  ]
}
