// Where a link belongs, and whether it is blocked. Changing these takes more than the right to edit it.
import type { FastifyInstance } from 'fastify'
import type { ObjectId } from 'mongodb'
import type { LinkChange } from '../../../schemas/links.js'
import { type Caller, inWorkspace, permitAdminChange } from '../access/caller.js'
import { isSame } from './events.js'
import { creatorOf, type LinkRecord } from './record.js'
import { NOBODY } from '../visits/capture/batch.js'

/** Among the reasons for a block, an admin's own decision. No host has this name. */
export const BY_HAND = '*'

export const movedTo = (owner: ObjectId, link: LinkRecord): Partial<LinkRecord> =>
  isSame(owner, link.owner)
    ? {}
    : {
        owner,
        createdBy: creatorOf(link),
        movedFrom: [...new Set([...(link.movedFrom ?? []), link.owner?.toHexString() ?? NOBODY])],
      }

/** Checks the caller's right to this part of a change, and gives what it makes of each link. */
export async function standingFor(
  { access }: FastifyInstance,
  caller: Caller,
  { workspace, blocked }: LinkChange,
): Promise<(link: LinkRecord) => Partial<LinkRecord>> {
  if (blocked !== undefined) permitAdminChange(caller)
  const owner = workspace && (await access.workspace(inWorkspace(caller, workspace), 'write'))
  return (link) => ({
    ...(owner && movedTo(owner, link)),
    ...(blocked !== undefined && {
      blocked: blocked ? [...new Set([...(link.blocked ?? []), BY_HAND])] : undefined,
    }),
  })
}
