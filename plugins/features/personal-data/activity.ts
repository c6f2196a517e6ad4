// A user's entries and links, as a copy of their data has them: with nothing of other people, and of a workspace
// that they may no longer see only what they did there.
import type { FastifyInstance } from 'fastify'
import type { ObjectId } from 'mongodb'
import type { Kind } from '../../../schemas/history.js'
import { mapInSlices } from '../../platform/slices.js'
import type { UserRecord } from '../accounts/repository.js'
import { callerOf } from '../accounts/user-forms.js'
import { isAbout } from '../audit/personal-data.js'
import { type EntryRecord, hidingValues, showEntry } from '../audit/records.js'
import { linksOf } from '../links/personal-data.js'
import type { LinkRecord } from '../links/record.js'

const NAMING_A_PERSON = new Set<Kind>(['user', 'member', 'invitation', 'reset', 'session'])

export function activityOf(app: FastifyInstance, user: UserRecord) {
  const { _id } = user
  const log = app.audit.ofUsers

  // By the user's rights even if an admin asks, since the copy is for handing over.
  const verdicts = new Map<string, boolean>()
  async function maySee(workspace: ObjectId | null): Promise<boolean> {
    const verdict =
      verdicts.get(String(workspace)) ?? (await app.access.has(callerOf(user), 'read', workspace))
    verdicts.set(String(workspace), verdict)
    return verdict
  }

  function show(entry: EntryRecord) {
    const { actor, ...shown } = showEntry(entry)
    return { ...shown, workspace: entry.workspaces[0] ?? null }
  }

  async function showDeed(entry: EntryRecord) {
    const key = entry.actor?.key ?? null
    if (isAbout(_id, entry)) return { ...show(entry), key }
    const isOfAnother = entry.user !== undefined || NAMING_A_PERSON.has(entry.type)
    if (!isOfAnother && (await maySee(entry.workspaces[0] ?? null))) return { ...show(entry), key }
    const bare = show({ ...entry, changes: hidingValues(entry.changes, () => true) })
    return { ...bare, key, ...(isOfAnother && { name: null }) }
  }

  async function* eachLink(): AsyncGenerator<object> {
    const unseen = ({ owner, createdAt }: LinkRecord) => ({ workspace: owner, createdAt })
    async function* seen() {
      for await (const link of linksOf(app.database.db, _id)) if (await maySee(link.owner)) yield link
    }
    for await (const { createdBy, ...link } of app.links.presentEach(seen(), {})) yield link
    if (![...verdicts.values()].includes(false)) return
    for await (const link of linksOf(app.database.db, _id))
      if (!(await maySee(link.owner))) yield unseen(link)
  }

  return {
    links: eachLink(),
    entriesByUser: mapInSlices(log.eachBy(_id), showDeed),
    entriesAboutUser: mapInSlices(log.eachAbout(_id), show),
  }
}
