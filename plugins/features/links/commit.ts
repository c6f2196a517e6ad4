// The one place where links are written. A change and its event go into the link's document in one write, so a
// crash can neither lose the event nor invent one, with no need of transactions.
import type { FastifyInstance } from 'fastify'
import { type AnyBulkWriteOperation, type Document, ObjectId } from 'mongodb'
import type { Action, Actor } from '../../../schemas/history.js'
import { duplicatesIn } from '../../platform/mongo/driver-errors.js'
import { withLocks } from '../../platform/mongo/locks.js'
import { isSame } from '../../platform/same.js'
import { giveWay } from '../../platform/slices.js'
import { BusinessRuleError, type HttpError, UnavailableError } from '../../platform/status-pages/errors.js'
import { actorOf, type Caller } from '../access/caller.js'
import { splitStartsAfter } from './choices.js'
import { claimsOf, locksFor, refusedClaims } from './claims.js'
import { withCodeLocks } from './code-locks.js'
import { codeTaken } from './codes.js'
import { externalIdConflicts, externalNameOf, takesExternalId } from './conflicts.js'
import { type LinkEvent, untoldCreationOf, changesBetween, concernsVisitors, eventOf } from './events.js'
import { createIntents } from './feed-intents.js'
import type { Feed } from './feed.js'
import { rulesOf } from './fields.js'
import { missedAmong } from './missed-writes.js'
import type { Outbox } from './outbox.js'
import {
  ERASE_NOW,
  everyKeyOf,
  type LinkRecord,
  linkIn,
  stateOf,
  type StoredLink,
  urlHashOf,
} from './record.js'
import { claimCollection, identityOf } from './repository.js'
import type { createSurroundings } from './surroundings.js'
import { wordsOf } from './words.js'

/** With no `before`, a new link. Committing brings `after` up to date. */
export interface Change {
  before?: StoredLink
  after: StoredLink
  /** The bulk change that it is part of. */
  bulk?: ObjectId
  /** The event that committing wrote with an update, if it has one. */
  event?: LinkEvent
}

export type Commit = ReturnType<typeof createCommit>
type Write = AnyBulkWriteOperation<Document>

/** The driver turns a whole write into bytes in one go, which holds up other requests. */
const LOT_BYTES = 2 ** 20
/** Up to this many new links, those with tags put their event in the outbox. For more, that costs too much. */
const FEW = 100

export const changedMeanwhile = () =>
  new BusinessRuleError(
    'changed',
    'The link has changed since you read it: read it again, and repeat your change',
  )

const historyIsBehind = () =>
  new UnavailableError("This link's latest changes are still being written to its history")

function actionOf(before: StoredLink, after: StoredLink): Action {
  if (!before.trash) return after.trash ? 'deleted' : 'updated'
  if (!after.trash) return 'restored'
  return after.trash.at > ERASE_NOW ? 'updated' : 'erased'
}

function insertionOf(link: LinkRecord, actor: Actor | null, at: Date, isAnnounced: boolean): Write {
  link.words = wordsOf(link)
  link.born = { at, actor }
  link.createdBy = actor && actor.id !== link.owner?.toHexString() ? new ObjectId(actor.id) : undefined
  if (isAnnounced) {
    link.outbox = untoldCreationOf(link)
    link.born = undefined
  }
  return { insertOne: { document: link } }
}

function updateOf(change: Change, before: StoredLink, actor: Actor | null, at: Date): Write {
  const { after } = change
  const old = linkIn(before)
  const action = actionOf(before, after)
  // A file manages links of one workspace.
  if (!isSame(old.owner, linkIn(after).owner)) (after.trash?.link ?? linkIn(after)).managedBy = undefined
  const changes = changesBetween(old, linkIn(after))
  const events = []
  // A total that an import raises is no change of the link.
  if (action !== 'updated' || Object.keys(changes).length > 0) {
    after.revision = (before.revision ?? 0) + 1
    if (!after.trash) {
      Object.assign(after, {
        words: wordsOf(after),
        urlHash: urlHashOf(after.owner, after.domain, after.url),
        born: undefined,
      })
      if (action === 'updated') after.updatedAt = at
      // No undo reaches back past a single edit.
      if (!change.bulk && after.undone?.revision !== after.revision) after.formerPasswords = undefined
      // Visits that had no click id could not convert.
      const startsTracking = after.trackConversions && !old.trackConversions
      if (changes.rules ?? startsTracking)
        after.splitStarts = splitStartsAfter(
          startsTracking ? [] : rulesOf(old),
          rulesOf(after),
          old.splitStarts,
          at,
        )
      // A check says nothing about other destinations.
      if (changes.url ?? changes.fallbackUrl ?? changes.rules) after.health = undefined
    }
    const event = eventOf({ id: new ObjectId(), at, action, actor }, old, linkIn(after), changes)
    if (action === 'updated' && after.trash) event.isInTrash = true
    if (change.bulk) event.bulk = { id: change.bulk, from: stateOf(old) }
    change.event = event
    events.push(...untoldCreationOf(old), event)
  }
  const had: Document = before
  const has: Document = after
  const differing = Object.keys({ ...had, ...has }).filter((name) => !isSame(had?.[name], has?.[name]))
  const update: Document = {
    $set: Object.fromEntries(differing.map((name) => [name, has?.[name]])),
    $unset: Object.fromEntries(
      differing.filter((name) => has?.[name] === undefined).map((name) => [name, true]),
    ),
    ...(events.length > 0 && { $push: { outbox: { $each: events } } }),
  }
  const filter = {
    ...identityOf(before),
    revision: before.revision ?? { $exists: false },
    // A raised total builds on the copy that was read.
    ...(before.total !== after.total && { total: before.total, bots: before.bots }),
    // The reasons for a block can change within one revision.
    [before.trash ? 'trash.link.blocked' : 'blocked']: old.blocked ?? { $exists: false },
  }
  return { updateOne: { filter, update } }
}

export function createCommit(
  app: FastifyInstance,
  outbox: Outbox,
  feed: Feed,
  withSurroundings: ReturnType<typeof createSurroundings>,
) {
  const { db } = app.database
  const links = db.collection('links')
  const intents = createIntents(app, feed)

  async function writeLot(lot: [Change, Write][], refusals: Map<Change, HttpError>): Promise<void> {
    const writing = links.bulkWrite(
      lot.map(([, write]) => write),
      { ordered: false },
    )
    for (const [change] of (await duplicatesIn(writing)).flatMap((index) => lot.slice(index, index + 1)))
      refusals.set(change, codeTaken(change.after.code))
    const updates = lot.map(([change]) => change).filter((change) => change.before && !refusals.has(change))
    const matched = await writing.then(
      ({ matchedCount }) => matchedCount,
      () => -1,
    )
    if (updates.length === 0 || matched === updates.length) return
    const missed = matched === 0 ? updates : await missedAmong(app, updates)
    for (const change of missed) refusals.set(change, changedMeanwhile())
  }

  async function write(
    changes: Change[],
    actor: Actor | null,
    refusals: Map<Change, HttpError>,
    announced: Set<LinkRecord>,
  ): Promise<void> {
    const at = new Date()
    let lot: [Change, Write][] = []
    let bytes = 0
    for (const change of changes) {
      await giveWay()
      const { before, after } = change
      const link = linkIn(after)
      lot.push([
        change,
        before ? updateOf(change, before, actor, at) : insertionOf(link, actor, at, announced.has(link)),
      ])
      bytes +=
        (before ? 3 : 1) * (400 + link.url.length + 2 * (link.notes?.length ?? 0) + (link.rules?.length ?? 0))
      if (bytes < LOT_BYTES) continue
      await writeLot(lot, refusals)
      lot = []
      bytes = 0
    }
    if (lot.length > 0) await writeLot(lot, refusals)
  }

  async function writeAndPublish(
    changes: Change[],
    actor: Actor | null,
    refusals: Map<Change, HttpError>,
    announced: Set<LinkRecord>,
  ): Promise<void> {
    const newIds = changes.flatMap(({ before, after }) => (before ? [] : after._id))
    const isToPublish = (change: Change) =>
      !refusals.has(change) &&
      (!change.before || (change.event !== undefined && concernsVisitors(change.event)))
    await intents.covering(newIds, async () => {
      await write(changes, actor, refusals, announced)
      await feed.publish(
        changes.filter(isToPublish).flatMap(({ after, event }) => event?.keys ?? everyKeyOf(after)),
      )
    })
    // A visit that finds nothing catches up by itself. A code with a slash may have been a path that was forwarded.
    const replacesAnAnswer = ({ before, after }: Change) =>
      before !== undefined || everyKeyOf(after).some((key) => key.split('/').length > 2)
    if (changes.filter(isToPublish).some(replacesAnAnswer))
      await app.events.emit('links.published', undefined)
  }

  /** Stores the changes that are not refused yet, and adds to `refusals`. */
  async function storeUnrefused(
    caller: Caller,
    changes: Change[],
    refusals: Map<Change, HttpError>,
  ): Promise<void> {
    const inUse = (some: Change[]) => some.flatMap(({ after }) => (after.trash ? [] : after))
    const open = () => changes.filter((change) => !refusals.has(change))
    function refuse(conflicts: Map<StoredLink, HttpError>): void {
      for (const change of conflicts.size > 0 ? changes : []) {
        const conflict = conflicts.get(change.after)
        if (conflict) refusals.set(change, conflict)
      }
    }

    const naming = inUse(open().filter(takesExternalId))
    const created = inUse(open().filter(({ before }) => !before))
    const announced = new Set(changes.length <= FEW ? created.filter(({ tags }) => tags) : [])
    if (created.length > 0) await app.events.emit('links.creating', { links: created, announced })
    const isCounted = ({ before, after }: Change) =>
      before ? before.total !== after.total : changes.length > FEW
    const adding = { unannounced: inUse(changes.filter(isCounted)) }

    await app.events.emit('links.adding', adding)
    try {
      await withLocks(db, naming.map(externalNameOf), async () => {
        refuse(await externalIdConflicts(app, caller, naming))
        const claims = open().flatMap(claimsOf)
        await withCodeLocks(db, locksFor(app, claims), async () => {
          refuse(await refusedClaims(app, caller, claims))
          await writeAndPublish(open(), actorOf(caller), refusals, announced)
        })
      })
    } finally {
      if (adding.unannounced.length > 0) await app.events.emit('links.added', adding)
    }
    // Or shortening the same URL again would bring the old code back.
    const gone = open().flatMap(({ before, after }) =>
      before && !before.trash && (after.trash || after.code !== before.code) ? before.urlHash : [],
    )
    if (gone.length > 0) await claimCollection(db).deleteMany({ _id: { $in: gone } })
  }

  /** Stores changes of different links, and gives those that were refused. An update is refused if its link has changed since it was read. */
  return async function commit(caller: Caller, changes: Change[]): Promise<Map<Change, HttpError>> {
    const full = await outbox.makeRoom(changes.flatMap(({ before }) => before ?? []))
    return withSurroundings(caller, changes, async (refusals) => {
      for (const change of changes)
        if (change.before && full.has(change.before)) refusals.set(change, historyIsBehind())
      await storeUnrefused(caller, changes, refusals)
      return refusals
    })
  }
}
