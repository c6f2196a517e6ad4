// Gives back the links, and the trash, that outlasted their domain or their workspace.
import { type Db, type Document, ObjectId } from 'mongodb'
import type { Progress } from '../step.js'
import { joinDomain } from './frozen/domains.js'
import { linksIn } from './frozen/links.js'

type Report = (sentence: string) => void

const COMMAND_LINE = '0'.repeat(24)
/** Too soon after a user's deletion for an admin to have moved a link by hand. */
const HAND_OVER_STARTS_MS = 3000
const IN_TRASH = { 'trash.at': { $exists: true } }

const domainsIn = (db: Db) =>
  db.collection<{ _id: string; aliases?: string[]; workspaces?: string[] }>('domains')
const has = async (db: Db, collection: string, filter: Document): Promise<boolean> =>
  (await db.collection(collection).findOne(filter, { projection: { _id: 1 } })) !== null
const isLive = async (db: Db, _id: ObjectId): Promise<boolean> =>
  _id.toHexString() === COMMAND_LINE || (await has(db, 'users', { _id })) || has(db, 'workspaces', { _id })

/** Each value of a field in turn, by one look at its index for each. */
async function* valuesOf<Value>(
  db: Db,
  field: string,
  below: Value,
  filter: Document = {},
): AsyncGenerator<Value> {
  for (let last = below; ;) {
    const [next] = await db
      .collection('links')
      .aggregate<{ value: Value }>([
        { $match: { ...filter, [field]: { $gt: last } } },
        { $sort: { [field]: 1 } },
        { $limit: 1 },
        { $project: { value: `$${field}` } },
      ])
      .toArray()
    if (!next) return
    last = next.value
    yield last
  }
}

/** For links whose host is no domain. Says whether one was added for them. A restore does the same. */
export async function findDomainFor(db: Db, host: string, report: Report): Promise<'joined' | 'added'> {
  const aliased = await domainsIn(db).findOne({ aliases: host })
  if (aliased) {
    await joinDomain(db, host, aliased._id, report)
    return 'joined'
  }
  // Whom it was open to is not known.
  await domainsIn(db).insertOne({ _id: host, workspaces: [] })
  return 'added'
}

async function giveDomainsBack(db: Db, report: Report): Promise<void> {
  for await (const host of valuesOf(db, 'domain', '')) {
    if (await has(db, 'domains', { _id: host })) continue
    if ((await findDomainFor(db, host, report)) === 'added')
      report(
        `The domain ${host} was deleted while it had links. It is back, and open to no workspace for new ones`,
      )
  }
}

interface Entry {
  name: string
  at: Date
  actor: { id: string; userName: string } | null
  workspaces: ObjectId[]
}

const historyIn = (db: Db) => db.collection<Entry>('history')

/** Only a shared workspace has one. */
const deletionOf = (db: Db, id: ObjectId) =>
  historyIn(db).findOne({ workspaces: id, type: 'workspace', action: 'deleted' }, { sort: { _id: -1 } })

async function accountOf(db: Db, actor: Entry['actor'] | undefined): Promise<ObjectId | undefined> {
  const _id = actor ? new ObjectId(actor.id) : undefined
  return _id && (await has(db, 'users', { _id, disabled: false })) ? _id : undefined
}

/** Whoever deleted it, or else the first admin. */
async function heirOf(db: Db, deletion: Entry): Promise<ObjectId | undefined> {
  const firstAdmin = () =>
    db.collection('users').findOne({ role: 'admin', disabled: false }, { sort: { _id: 1 } })
  return (await accountOf(db, deletion.actor)) ?? (await firstAdmin())?._id
}

/** The users who made or moved these links, or have changed them since. */
async function lastEditors(db: Db, owner: ObjectId): Promise<ObjectId[]> {
  const editors = new Map<string, ObjectId>()
  const projection = { born: 1, 'outbox.actor': 1 }
  for await (const link of linksIn(db).find({ owner }, { projection })) {
    const last =
      link.born ??
      link.outbox?.at(-1) ??
      (await historyIn(db).findOne({ link: link._id }, { sort: { revision: -1 } }))
    const editor = await accountOf(db, last?.actor)
    if (editor) editors.set(editor.toHexString(), editor)
  }
  return [...editors.values()]
}

async function giveWorkspacesBack(db: Db, report: Report): Promise<void> {
  for await (const _id of valuesOf(db, 'owner', new ObjectId(COMMAND_LINE))) {
    if (await isLive(db, _id)) continue
    const deletion = await deletionOf(db, _id)
    const heir = deletion && (await heirOf(db, deletion))
    if (!deletion || !heir) {
      report(`The workspace ${_id.toHexString()} has links and no user. Admins reach them by naming it`)
      continue
    }
    const editors = (await lastEditors(db, _id)).filter((user) => !user.equals(heir))
    const members = [{ user: heir, role: 'owner' }, ...editors.map((user) => ({ user, role: 'editor' }))]
    // These ended with the workspace, and must not come back with it.
    await db.collection('invitations').deleteMany({ workspace: _id })
    await db.collection('workspaces').insertOne({ _id, name: deletion.name, members, version: 0 })
    report(
      `The workspace '${deletion.name}' (${_id.toHexString()}) was deleted while it had links. It is back, and the user ${heir.toHexString()} owns it`,
    )
  }
}

/** An entry of a deletion has only the name, so that is taken from the last thing that the user did. */
async function deletionOfUser(db: Db, user: ObjectId, by: string, before: Date): Promise<Entry | null> {
  const latest = { sort: { _id: -1 } } as const
  const own = await historyIn(db).findOne({ workspaces: user, 'actor.id': user.toHexString() }, latest)
  if (!own?.actor) return null
  const deletion = {
    type: 'user',
    action: 'deleted',
    name: own.actor.userName,
    $or: [{ user }, { user: { $exists: false } }],
  }
  return historyIn(db).findOne({ ...deletion, 'actor.id': by, at: { $lte: before } }, latest)
}

/** In a hand-over, whoever deletes the user starts at once to move all their links to one workspace. */
async function handedTo(db: Db, user: ObjectId): Promise<ObjectId | undefined> {
  if (await has(db, 'links', { owner: user })) return undefined
  const ofLinks = { workspaces: user, type: 'link' }
  const last = await historyIn(db).findOne(ofLinks, { sort: { _id: -1 } })
  const [to, from] = last?.workspaces ?? []
  if (!last?.actor || !to || !from?.equals(user)) return undefined
  const deletion = await deletionOfUser(db, user, last.actor.id, last.at)
  if (!deletion) return undefined
  const since = { ...ofLinks, at: { $gte: deletion.at } }
  const atOnce = { $gte: deletion.at, $lte: new Date(Number(deletion.at) + HAND_OVER_STARTS_MS) }
  const isHandOver =
    (await has(db, 'history', { ...ofLinks, at: atOnce })) &&
    !(await has(db, 'history', { ...since, $nor: [{ 'actor.id': last.actor.id, workspaces: [to, user] }] }))
  return isHandOver && (await isLive(db, to)) ? to : undefined
}

async function giveTrashBack(db: Db, report: Report): Promise<void> {
  for await (const from of valuesOf(db, 'trash.link.owner', new ObjectId(COMMAND_LINE), IN_TRASH)) {
    if (await isLive(db, from)) continue
    const deletion = await deletionOf(db, from)
    const to = deletion ? await heirOf(db, deletion) : await handedTo(db, from)
    if (!to) {
      report(`The workspace ${from.toHexString()} has trash and no user. Admins reach it by naming it`)
      continue
    }
    const isAnonymous = { $eq: [{ $type: '$trash.link.createdBy' }, 'null'] }
    const $set = {
      'trash.link.owner': to,
      'trash.link.createdBy': { $cond: [isAnonymous, null, { $ifNull: ['$trash.link.createdBy', from] }] },
      'trash.link.movedFrom': {
        $setUnion: [{ $ifNull: ['$trash.link.movedFrom', []] }, [from.toHexString()]],
      },
    }
    const { modifiedCount } = await db
      .collection('links')
      .updateMany({ 'trash.link.owner': from, ...IN_TRASH }, [{ $set }])
    report(
      `The trash of the deleted workspace ${from.toHexString()} (links: ${modifiedCount}) is now in the workspace ${to.toHexString()}`,
    )
  }
}

export default async function giveStrandedLinksBack(db: Db, { note }: Progress): Promise<void> {
  await giveDomainsBack(db, note)
  await giveWorkspacesBack(db, note)
  await giveTrashBack(db, note)
}
