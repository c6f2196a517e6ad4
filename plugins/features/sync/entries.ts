// Finds the link that each of a file's entries stands for.
import type { FastifyInstance } from 'fastify'
import type { ObjectId } from 'mongodb'
import type { SyncedLink } from '../../../schemas/sync.js'
import { giveWay } from '../../platform/slices.js'
import {
  HttpError,
  InvalidParameterError,
  MissingParameterError,
  TooLargeError,
} from '../../platform/status-pages/errors.js'
import { keyOf } from '../links/codes.js'
import type { ManagedLink } from '../links/managed.js'
import { addressesOf, linkIn, nameOf, type OwnAddress, type StoredLink } from '../links/record.js'

export interface Entry {
  index: number
  input: SyncedLink
  /** That of its main address. */
  domain: string
  /** In use, or in the trash if the file managed it. */
  link?: StoredLink
}

export interface File {
  owner: ObjectId
  name: string
  adopts?: boolean
  /** For a new link that names none. */
  usualDomain: string
  /** Its links in use, before the sync. */
  managed: ManagedLink[]
}

/** Each entry's first problem, by its index. */
export type Problems = Map<number, HttpError>

/** Four times what a file can hold, so only links that were edited by other means reach it. */
const MAX_TEXT_OF_LINKS = 64 * 2 ** 20

export async function noting<T>(problems: Problems, index: number, work: () => T | Promise<T>): Promise<T[]> {
  await giveWay()
  try {
    return [await work()]
  } catch (error) {
    if (!(error instanceof HttpError) || error.statusCode >= 500) throw error
    problems.set(index, error)
    return []
  }
}

/** Without a domain, an entry's link stays where it is. Or a new default would replace every link of the file. */
function domainFinder({ domains }: FastifyInstance, { managed, usualDomain }: File, inputs: SyncedLink[]) {
  const claimed = new Set(
    inputs.flatMap(({ code, domain }) =>
      code === undefined || domain === undefined
        ? []
        : `${domain ? domains.find(domain) : ''}/${code.normalize('NFC')}`,
    ),
  )
  const placeOf = new Map<string, string>()
  for (const link of managed)
    if (!claimed.has(nameOf(link)) && placeOf.get(link.code) !== usualDomain)
      placeOf.set(link.code, link.domain)
  return ({ code = '', domain }: SyncedLink): string =>
    domain === undefined ? (placeOf.get(code.normalize('NFC')) ?? usualDomain) : domains.named(domain)
}

/** The main one first. An alias on an unknown domain is refused later, by name. */
function addressesIn({ domains }: FastifyInstance, { input, domain: own }: Entry): OwnAddress[][] {
  return [{ code: input.code, domain: own }, ...(input.aliases ?? [])].map(({ code, domain = own }) =>
    code === undefined || (domain && domains.find(domain) === undefined)
      ? []
      : domains.storedAs(domain).map((place) => ({ domain: place, code: code.normalize('NFC') })),
  )
}

async function candidatesByName(
  app: FastifyInstance,
  { owner, name, adopts }: File,
  entries: Entry[],
  addresses: OwnAddress[],
) {
  const keys = addresses.map(({ domain, code }) => keyOf(domain, code))
  const externalIds = entries.flatMap(({ input }) => input.externalId ?? [])
  const inUse = new Map<string, StoredLink>()
  const inTrash = new Map<string, StoredLink>()
  let length = 0
  for await (const stored of app.linkStore.managed.candidates(owner, adopts ? undefined : name, {
    keys,
    externalIds,
  })) {
    await giveWay()
    const link = linkIn(stored)
    length += link.url.length + (link.rules?.length ?? 0) + (link.notes?.length ?? 0)
    if (length > MAX_TEXT_OF_LINKS)
      throw new TooLargeError('The links that this file names hold over 64 MiB: split it into several files')
    // A removed link's alias is free for a new link.
    const byName = stored.trash ? inTrash : inUse
    for (const address of stored.trash ? [link] : addressesOf(link)) byName.set(nameOf(address), stored)
    if (link.externalId) byName.set(`id ${link.externalId}`, stored)
  }
  return { inUse, inTrash }
}

const twice = ({ code }: SyncedLink, other: number) =>
  new InvalidParameterError(
    code === undefined ? 'externalId' : 'code',
    `names the same link as entry ${other + 1}. To move an address from one link to another, take it away in one sync and give it in the next`,
  )

/** By its external id first, so that an entry can be given another code. */
export async function findEntries(
  app: FastifyInstance,
  file: File,
  inputs: SyncedLink[],
  problems: Problems,
): Promise<Entry[]> {
  const domainOf = domainFinder(app, file, inputs)
  const entries: Entry[] = []
  const addresses: OwnAddress[][][] = []
  for (const [index, input] of inputs.entries()) {
    const [entry] = await noting(problems, index, () => {
      if (input.code === undefined && !input.externalId) throw new MissingParameterError('code')
      return { index, input, domain: domainOf(input) }
    })
    if (!entry) continue
    entries.push(entry)
    addresses.push(addressesIn(app, entry))
  }

  const { inUse, inTrash } = await candidatesByName(app, file, entries, addresses.flat(2))
  const firstFor = new Map<string, number>()
  for (const [place, entry] of entries.entries()) {
    const { input, index } = entry
    const [main = [], ...aliases] = addresses[place] ?? []
    const own = [...(input.externalId ? [`id ${input.externalId}`] : []), ...main.map(nameOf)]
    const [link] = [
      ...[...own, ...aliases.flat().map(nameOf)].flatMap((name) => inUse.get(name) ?? []),
      ...own.flatMap((name) => inTrash.get(name) ?? []),
    ]
    if (!link) {
      const other = own.map((name) => firstFor.get(name)).find((known) => known !== undefined)
      if (other !== undefined) problems.set(index, twice(input, other))
      for (const name of own) firstFor.set(name, other ?? index)
      continue
    }
    entry.link = link
    const stored = linkIn(link)
    const isRenamed = !addressesOf(stored).some((one) =>
      main.some((wanted) => nameOf(wanted) === nameOf(one)),
    )
    if (input.domain === undefined && isRenamed) entry.domain = stored.domain
    const other = firstFor.get(link._id.toHexString())
    if (other === undefined) firstFor.set(link._id.toHexString(), index)
    else problems.set(index, twice(input, other))
  }
  return entries
}
