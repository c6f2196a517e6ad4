// Names and places that a link cannot have, where no unique index would say so.
import type { FastifyInstance } from 'fastify'
import { DAY_MS } from '../../platform/durations.js'
import { ConflictError, type HttpError, InvalidParameterError } from '../../platform/status-pages/errors.js'
import { type Caller, isNarrow } from '../access/caller.js'
import { blockedDestination } from '../domains/blocked-hosts.js'
import { isSame } from '../../platform/same.js'
import { destinationsOf } from './fields.js'
import { addressesOf, type LinkRecord, linkIn, nameOf, shortUrlOf, type StoredLink } from './record.js'
import { linkCollection } from './repository.js'

export const trashCutoff = ({ settings }: FastifyInstance): Date =>
  new Date(Date.now() - settings.trashDays * DAY_MS)

/** The domains on which a change gives the link an address. */
export function newDomainsOf(after: LinkRecord, before?: LinkRecord): string[] {
  const had = new Set(before && addressesOf(before).map(nameOf))
  return [
    ...new Set(addressesOf(after).flatMap((address) => (had.has(nameOf(address)) ? [] : address.domain))),
  ]
}

/** Why a link cannot be as a change would leave it: a domain is not for its workspace, or it would open the way to a blocked host. */
export function objectionTo(
  { blockedHosts, domains }: FastifyInstance,
  caller: Caller,
  after: LinkRecord,
  before?: StoredLink,
): HttpError | undefined {
  const isPlaced = !before || !isSame(linkIn(before).owner, after.owner)
  const entered = newDomainsOf(after, isPlaced ? undefined : linkIn(before))
  // While the link was in the trash, another workspace may have proved its host.
  const lost = before?.trash
    ? newDomainsOf(after).filter((domain) => domains.isAnothers(after.owner, domain))
    : []
  const closed = [...entered, ...lost].find((domain) => !domains.mayUse(caller, after.owner, domain))
  if (closed !== undefined)
    return new InvalidParameterError(
      closed === after.domain ? 'domain' : 'aliases',
      `${closed === after.domain ? 'is' : `has an address on ${closed || 'the default domain'}, which is`} not open to this workspace; an admin can open it`,
    ).because('domain-closed')
  const reopens = before && (before.trash ?? before.blocked) && !after.blocked
  const [host] = reopens ? blockedHosts.among(destinationsOf(after)) : []
  return host === undefined ? undefined : blockedDestination('url', host)
}

export const externalNameOf = ({ owner, externalId }: LinkRecord): string =>
  `external ${owner?.toHexString()} ${externalId}`

export const takesExternalId = ({ before, after }: { before?: StoredLink; after: StoredLink }): boolean =>
  !after.trash &&
  after.externalId !== undefined &&
  (!before || before.trash !== undefined || externalNameOf(before) !== externalNameOf(after))

/** Those of these links whose external id another has. Ask under their locks: on shards, no unique index can hold this. */
export async function externalIdConflicts(
  { database, site }: FastifyInstance,
  caller: Caller,
  links: LinkRecord[],
): Promise<Map<LinkRecord, HttpError>> {
  const conflicts = new Map<LinkRecord, HttpError>()
  if (links.length === 0) return conflicts
  const filter = {
    owner: { $in: [...new Map(links.map(({ owner }) => [String(owner), owner])).values()] },
    externalId: { $in: links.map(({ externalId }) => externalId), $exists: true },
  }
  const others = await linkCollection(database.db)
    .find(filter, {
      projection: { owner: 1, externalId: 1, code: 1, domain: 1 },
      hint: { owner: 1, externalId: 1 },
    })
    .toArray()
  const holders = new Map(others.map((other) => [externalNameOf(other), other]))
  const earlier = new Set<string>()
  for (const link of links) {
    const name = externalNameOf(link)
    const holder = holders.get(name)
    const refusal = (which: string) =>
      new ConflictError(
        'external-id-taken',
        'externalId',
        `${which} has the external id '${link.externalId}'`,
      )
    if (holder && !isNarrow(caller)) {
      const { code, domain } = holder
      const params = { code, domain, shortUrl: shortUrlOf(holder, site.baseUrl(domain)) }
      conflicts.set(link, refusal(`The link '${code}'`).naming(params))
    } else if (holder ?? earlier.has(name))
      conflicts.set(
        link,
        refusal(holder ? 'Another link in this workspace' : 'An earlier link in this request'),
      )
    earlier.add(name)
  }
  return conflicts
}
