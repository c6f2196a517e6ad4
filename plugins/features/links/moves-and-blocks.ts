// Where a link belongs, and whether it is blocked. Changing these takes more than the right to edit it.
import type { FastifyInstance } from 'fastify'
import type { ObjectId } from 'mongodb'
import type { LinkChange } from '../../../schemas/links.js'
import { InvalidParameterError } from '../../platform/status-pages/errors.js'
import { type Caller, inWorkspace, permitAdminChange } from '../access/caller.js'
import { isSame } from '../../platform/same.js'
import { destinationsOf } from './fields.js'
import { BY_HAND, creatorOf, type LinkRecord } from './record.js'
import { NOBODY } from '../visits/capture/batch.js'

/** Why a link is to be blocked, by the list as it is now. */
export function reasonsToBlock(
  blockedHosts: FastifyInstance['blockedHosts'],
  link: LinkRecord,
): string[] | undefined {
  const byHand = link.blocked?.includes(BY_HAND) ? [BY_HAND] : []
  const reasons = [...new Set([...byHand, ...blockedHosts.among(destinationsOf(link))])]
  return reasons.length > 0 ? reasons : undefined
}

export const movedTo = (owner: ObjectId, link: LinkRecord): Partial<LinkRecord> =>
  isSame(owner, link.owner)
    ? {}
    : {
        owner,
        createdBy: creatorOf(link),
        movedFrom: [...new Set([...(link.movedFrom ?? []), link.owner?.toHexString() ?? NOBODY])],
      }

/** A link's document names each workspace that it has left, and must not grow without end. */
const MAX_FORMER_WORKSPACES = 1000

function withinMoveLimit(move: Partial<LinkRecord>, link: LinkRecord): Partial<LinkRecord> {
  const former = move.movedFrom?.length ?? 0
  if (former > MAX_FORMER_WORKSPACES && former > (link.movedFrom?.length ?? 0))
    throw new InvalidParameterError(
      'workspace',
      'cannot change again: the link has been moved out of 1,000 different workspaces',
    ).because('cannot-change')
  return move
}

function blockAfter(link: LinkRecord, { blocked, blockedReason }: LinkChange): Partial<LinkRecord> {
  const reason = blockedReason?.trim() || undefined
  if (reason !== undefined && !(blocked ?? link.blocked?.includes(BY_HAND)))
    throw new InvalidParameterError(
      'blockedReason',
      "is for a link that an admin blocks, so send it with 'blocked': true",
    ).because('needs', { other: 'blocked' })
  if (blocked === false) return { blocked: undefined, blockedReason: undefined }
  return {
    ...(blocked && { blocked: [...new Set([...(link.blocked ?? []), BY_HAND])] }),
    ...(blockedReason !== undefined && { blockedReason: reason }),
  }
}

/** Checks the caller's right to this part of a change, and gives what it makes of each link. */
export async function permitMoveOrBlock(
  { access }: FastifyInstance,
  caller: Caller,
  { workspace, blocked, blockedReason }: LinkChange,
): Promise<(link: LinkRecord) => Partial<LinkRecord>> {
  if (blocked !== undefined || blockedReason !== undefined) permitAdminChange(caller)
  const owner = workspace && (await access.workspace(inWorkspace(caller, workspace), 'write'))
  return (link) => ({
    ...(owner && withinMoveLimit(movedTo(owner, link), link)),
    ...blockAfter(link, { blocked, blockedReason }),
  })
}
