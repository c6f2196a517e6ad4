// Takes up a request that was cut short. The ids of its links were noted before the links were stored.
import type { Db, ObjectId } from 'mongodb'
import type { Progress } from '../../platform/retries/attempts.js'
import { isSame } from '../../platform/same.js'
import { collect } from '../../platform/slices.js'
import { HttpError } from '../../platform/status-pages/errors.js'
import type { LinkRecord } from './record.js'
import { storedLinks } from './repository.js'

/** A link as it was at first, from a new draft of the same input. It says nothing of what has happened since. */
export function asFirstMade(made: LinkRecord, draft: LinkRecord): LinkRecord {
  const { _id, createdBy, createdAt } = made
  const { code, domain } = made.first ?? made
  return { ...draft, _id, code, domain, createdBy, createdAt, updatedAt: createdAt }
}

/** Gives a function that finds the link which an input has made already. It throws if that has left since. */
export async function findMadeBefore(db: Db, owner: ObjectId, { earlierIds }: Progress) {
  const ids = earlierIds.filter((id) => id !== null)
  const found = ids.length > 0 ? await collect(storedLinks(db).find({ _id: { $in: ids } })) : []
  const byId = new Map(found.map((link) => [link._id.toHexString(), link]))
  return (index: number): LinkRecord | undefined => {
    const link = byId.get(String(earlierIds[index]))
    if (!link || (!link.trash && isSame(link.owner, owner))) return link
    throw new HttpError(410, 'gone', 'This link was made, and has been deleted or moved since').because(
      'no-such-link',
    )
  }
}
