// Reads a file's entries, and finds the link that each stands for.
import type { FastifyInstance } from 'fastify'
import type { ObjectId } from 'mongodb'
import { UNSET_FIELDS } from '../../../schemas/link-fields.js'
import type { LinkChange } from '../../../schemas/links.js'
import type { SyncedLink } from '../../../schemas/sync.js'
import { giveWay } from '../../platform/slices.js'
import {
  HttpError,
  InvalidParameterError,
  MissingParameterError,
} from '../../platform/status-pages/errors.js'
import { keyOf } from '../links/codes.js'
import type { LinkFields } from '../links/fields.js'
import { addressesOf, linkIn, nameOf, type StoredLink } from '../links/record.js'

export interface Entry {
  index: number
  input: SyncedLink
  domain: string
  /** Every field but the password, with `undefined` for one that the file leaves out. */
  fields: LinkFields
  /** In use, or in the trash if the file managed it. */
  link?: StoredLink
}

/** Each entry's first problem, by its index. */
export type Problems = Map<number, HttpError>

const CLEARED: LinkChange = Object.fromEntries(Object.keys(UNSET_FIELDS).map((name) => [name, null]))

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

export async function readEntries(
  { domains, links }: FastifyInstance,
  { owner, usualDomain }: { owner: ObjectId; usualDomain: string },
  inputs: SyncedLink[],
  problems: Problems,
): Promise<Entry[]> {
  const entries: Entry[] = []
  for (const [index, input] of inputs.entries()) {
    const read = await noting(problems, index, async () => {
      if (input.code === undefined && !input.externalId) throw new MissingParameterError('code')
      const domain = input.domain === undefined ? usualDomain : domains.named(input.domain)
      const fields = await links.bulk.fieldsOf({ ...CLEARED, ...input, password: undefined }, owner)
      return { index, input, domain, fields: { url: input.url, ...fields } }
    })
    entries.push(...read)
  }
  return entries
}

const twice = (field: string, other: number) =>
  new InvalidParameterError(
    field,
    `names the same link as entry ${other + 1}. To move an address from one link to another, take it away in one sync and give it in the next`,
  )

/** By its external id first, so that an entry can be given another code. */
export async function findLinks(
  app: FastifyInstance,
  { owner, name }: { owner: ObjectId; name: string },
  entries: Entry[],
  problems: Problems,
): Promise<void> {
  const namesOf = ({ input, domain }: Entry) => {
    const places = app.domains.storedAs(domain)
    const addresses = [input, ...(input.aliases ?? [])].flatMap(({ code, domain: given }) =>
      code === undefined || (given !== undefined && given !== input.domain)
        ? []
        : places.map((place) => ({ domain: place, code: code.normalize('NFC') })),
    )
    return {
      addresses,
      names: [...(input.externalId ? [`id ${input.externalId}`] : []), ...addresses.map(nameOf)],
    }
  }
  const named = entries.map(namesOf)
  const keys = named.flatMap(({ addresses }) => addresses.map(({ domain, code }) => keyOf(domain, code)))
  const externalIds = entries.flatMap(({ input }) => input.externalId ?? [])

  // Those in use come last, and so win over the trash.
  const byName = new Map<string, StoredLink>()
  for await (const stored of app.linkStore.managed.candidates(owner, name, { keys, externalIds })) {
    await giveWay()
    const link = linkIn(stored)
    for (const address of addressesOf(link)) byName.set(nameOf(address), stored)
    if (link.externalId) byName.set(`id ${link.externalId}`, stored)
  }

  const firstFor = new Map<string, number>()
  for (const [place, entry] of entries.entries()) {
    const found = (named[place]?.names ?? []).flatMap((one) => byName.get(one) ?? [])
    entry.link = found.find(({ trash }) => !trash) ?? found[0]
    const id = entry.link?._id.toHexString()
    const other = id === undefined ? undefined : firstFor.get(id)
    if (other !== undefined)
      problems.set(entry.index, twice(entry.input.code === undefined ? 'externalId' : 'code', other))
    else if (id !== undefined) firstFor.set(id, entry.index)
  }
}
