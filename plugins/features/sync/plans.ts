// What an entry makes of its link.
import type { FastifyInstance } from 'fastify'
import type { ObjectId } from 'mongodb'
import { UNSET_FIELDS } from '../../../schemas/link-fields.js'
import type { LinkChange } from '../../../schemas/links.js'
import type { Sync } from '../../../schemas/sync.js'
import { ConflictError } from '../../platform/status-pages/errors.js'
import { readdressed } from '../links/aliases.js'
import { type Plan, withFields, withoutRepeats } from '../links/edits.js'
import type { LinkFields } from '../links/fields.js'
import { linkIn, type LinkRecord, newRecord, type StoredLink } from '../links/record.js'
import type { Entry } from './entries.js'

function requireManaged({ code, managedBy }: LinkRecord, { name, adopt }: Sync): void {
  if (managedBy === name || adopt) return
  const message = `The link '${code}' exists, and ${managedBy ? `'${managedBy}' manages it` : 'no file manages it'}. To let '${name}' manage it, sync with adopt`
  throw new ConflictError('not-managed', 'code', message)
}

/** A password that is left out stays, since an export cannot give it. */
async function passwordOf(
  { passwords }: FastifyInstance,
  { input: { password }, link }: Entry,
  owner: ObjectId,
) {
  if (password === undefined) return {}
  if (password === null) return { passwordHash: undefined }
  if (link && (await passwords.matches(linkIn(link).passwordHash, password))) return {}
  return { passwordHash: await passwords.hash(password, owner.toHexString()) }
}

const CLEARED: LinkChange = Object.fromEntries(Object.keys(UNSET_FIELDS).map((name) => [name, null]))

/** With `undefined` for each field that the entry leaves out. */
async function fieldsOf(app: FastifyInstance, entry: Entry, owner: ObjectId): Promise<Partial<LinkFields>> {
  const { code, password, ...given } = entry.input
  const change = { ...CLEARED, ...given }
  const fields = await app.links.bulk.fieldsOf(
    entry.link ? withoutRepeats(change, linkIn(entry.link)) : change,
    owner,
  )
  return { ...fields, ...(await passwordOf(app, entry, owner)) }
}

export async function draftOf(
  app: FastifyInstance,
  entry: Entry,
  owner: ObjectId,
  name: string,
): Promise<LinkRecord> {
  const { input, domain } = entry
  const fields = { url: input.url, ...(await fieldsOf(app, entry, owner)) }
  const link = newRecord(owner, domain, input.code ?? app.settings.codes, fields)
  return Object.assign(link, { managedBy: name }, readdressed(app.domains, link, { aliases: input.aliases }))
}

/** Aliases that are left out stay, and then a former code becomes one, since either may have been printed. */
function addressesFor({ domains }: FastifyInstance, { input, domain }: Entry, link: LinkRecord) {
  const main = { code: input.code, domain: domain || null }
  const renaming = readdressed(domains, link, main)
  return { ...renaming, ...readdressed(domains, { ...link, ...renaming }, { aliases: input.aliases }) }
}

export async function planOf(
  app: FastifyInstance,
  entry: Entry,
  owner: ObjectId,
  sync: Sync,
): Promise<Plan<StoredLink>> {
  const wanted = { ...(await fieldsOf(app, entry, owner)), managedBy: sync.name }
  return (stored) => {
    const link = stored.trash ? app.trash.restored(stored) : stored
    requireManaged(link, sync)
    return withFields(link, { ...wanted, ...addressesFor(app, entry, link) })
  }
}
