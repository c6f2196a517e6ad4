// Whether links may have the addresses that a change would give them.
import type { FastifyInstance } from 'fastify'
import { giveWay } from '../../platform/slices.js'
import { ConflictError, type HttpError } from '../../platform/status-pages/errors.js'
import type { Caller } from '../access/caller.js'
import { trashCutoff } from './conflicts.js'
import {
  addressesOf,
  isJustDrawn,
  type LinkRecord,
  nameOf,
  type OwnAddress,
  type StoredLink,
} from './record.js'
import { lockNameOf, readNeighbours, type Rival } from './rivals.js'

export interface Claim {
  link: LinkRecord
  address: OwnAddress
  /** The field to blame. With `forwardPath`, the link has the address already, and now claims the paths under it. */
  field: string
  isRandom?: boolean
}

/** Another link forwards the path, so no other ending of the code would help. */
export class PathTakenError extends ConflictError {}

export function claimsOf({ before, after }: { before?: StoredLink; after: StoredLink }): Claim[] {
  if (after.trash) return []
  const held = before?.trash ? undefined : before
  const had = new Set(held && addressesOf(held).map(nameOf))
  const startsForwarding = after.forwardPath && !held?.forwardPath
  return addressesOf(after).flatMap((address, index) => {
    if (!had.has(nameOf(address)))
      return {
        link: after,
        address,
        field: index ? `aliases.${index - 1}` : 'code',
        isRandom: index === 0 && !before && isJustDrawn(after),
      }
    return startsForwarding && address.code.includes('/')
      ? { link: after, address, field: 'forwardPath' }
      : []
  })
}

/** A random code of the usual size is too seldom claimed twice in one moment to take a lock. */
export const locksFor = ({ site }: FastifyInstance, claims: Claim[]): string[] =>
  claims
    .filter(({ address, isRandom }) => !isRandom || address.anyCase || address.code.length < 6)
    .map(({ address }) => lockNameOf(site.lead, address.code))

function refusalOf({ address, field }: Claim, rival: Rival, mayDisplace: boolean): HttpError {
  const { code } = address
  const Refusal = rival.how === 'path' ? PathTakenError : ConflictError
  const refusal = (problem: string) => new Refusal('code-taken', field, `The code '${code}' ${problem}`)
  if (rival.how === 'mistaken')
    return refusal('could be mistaken for another under the published path: choose another').because(
      'code-too-close',
    )
  if (rival.how === 'same' || nameOf(rival.address) === nameOf(address))
    return refusal('is taken: choose another').because('code-taken')
  const deed = field === 'forwardPath' ? 'cannot pass paths on, since that would' : 'would'
  const which = mayDisplace ? "is another workspace's, or is blocked" : 'this key may not change'
  return refusal(`${deed} take visitors from a link that ${which}`).because('code-too-close')
}

/** The links that may not have what they claim. Of two that cannot both, the first may. Ask under `locksFor`. */
export async function refusedClaims(
  app: FastifyInstance,
  caller: Caller,
  claims: Claim[],
): Promise<Map<LinkRecord, HttpError>> {
  const refused = new Map<LinkRecord, HttpError>()
  const neighbours = await readNeighbours(app, claims)
  const cutoff = trashCutoff(app)
  const mayDisplace = app.access.canDisplace(caller)

  function isInTheWay({ link, field }: Claim, { how, address, link: other, trashedAt }: Rival): boolean {
    if (field === 'forwardPath' && how !== 'path') return false
    if (trashedAt && app.domains.isAnothers(other.owner, address.domain)) return false
    if (trashedAt) return trashedAt > cutoff && !app.access.canReuseCode(caller, link.owner, other)
    if (!mayDisplace) return true
    return how === 'same' || how === 'mistaken' || !app.access.canShadow(link.owner, other)
  }

  let granted: Claim[] = []
  for (const claim of claims) {
    await giveWay()
    // A link's claims come together, and count only once all of them are granted.
    if (granted[0] && granted[0].link !== claim.link) granted.splice(0).forEach(neighbours.add)
    if (refused.has(claim.link)) continue
    const rival = neighbours.rivalsOf(claim).find((one) => isInTheWay(claim, one))
    if (rival) refused.set(claim.link, refusalOf(claim, rival, mayDisplace))
    granted = rival ? [] : [...granted, claim]
  }
  return refused
}

/** Rather than an alias. */
export const isMainCodeTaken = ({ code, errors }: HttpError): boolean =>
  code === 'code-taken' && errors?.[0]?.field === 'code'
