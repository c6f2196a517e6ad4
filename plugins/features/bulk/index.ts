// Changes or deletes many links at once, a lot at a time. Each change is harmless to repeat, so a run that was cut
// short is finished by asking again.
import type { FastifyInstance } from 'fastify'
import { ObjectId } from 'mongodb'
import type { BulkChange, BulkDelete, BulkResult, Selection } from '../../../schemas/bulk.js'
import { type LinkAddress, MAX_TAGS } from '../../../schemas/links.js'
import { withLocks } from '../../platform/mongo/locks.js'
import { defineService } from '../../platform/service.js'
import { giveWay } from '../../platform/slices.js'
import {
  HttpError,
  InvalidParameterError,
  MissingParameterError,
} from '../../platform/status-pages/errors.js'
import { actorOf, type Caller, permit } from '../access/caller.js'
import { chosenBy } from '../links/catalogue/chosen.js'
import { type Plan, withFields } from '../links/edits.js'
import { tagName } from '../links/fields.js'
import { deletion } from '../links/eraser.js'
import type { LinkRecord } from '../links/record.js'
import { inUseInAny } from '../links/store.js'
import { permitMoveOrBlock } from '../links/moves-and-blocks.js'
import { changeCollection, type Description, lockOf, MAX_LISTED } from './records.js'
import { templateNamed } from './templates.js'

declare module 'fastify' {
  interface FastifyInstance {
    bulk: ReturnType<typeof createBulk>
  }
}

type Sized = { _id: ObjectId; bytes: number }

interface Options {
  /** With it, the change is kept for an undo. */
  undoable?: Description
  /** Called once, before the first link is written. Not at all if no link is to change. */
  beforeFirstChange?: () => Promise<unknown>
  /** Hears of each lot's changed links. */
  onChanged?: (ids: ObjectId[]) => unknown
}

const NONE: string[] = []
const MAX_FORMER_PASSWORDS = 10
const LOT = 500
const LOT_BYTES = 2 ** 20

/** The ids of each lot, packed, since there may be a million. */
async function lotsOf(found: AsyncIterable<Sized[]> | Sized[][]): Promise<Buffer[]> {
  const lots: Buffer[] = []
  let ids: Uint8Array[] = []
  let bytes = 0
  for await (const some of found) {
    await giveWay()
    for (const link of some) {
      ids.push(link._id.id)
      bytes += link.bytes
      if (ids.length < LOT && bytes < LOT_BYTES) continue
      lots.push(Buffer.concat(ids))
      ids = []
      bytes = 0
    }
  }
  return ids.length > 0 ? [...lots, Buffer.concat(ids)] : lots
}

const idsIn = (lot: Buffer) =>
  Array.from(
    { length: lot.length / 12 },
    (_, index) => new ObjectId(lot.subarray(index * 12, index * 12 + 12)),
  )

/** The history keeps no password, so the link keeps the one that an undo would need. */
const keepingPassword =
  (plan: Plan, change: ObjectId): Plan =>
  (link) => {
    const after = plan(link)
    if (after.trash || after.passwordHash === link.passwordHash) return after
    const kept = [...(link.formerPasswords ?? []), { change, hash: link.passwordHash }]
    return { ...after, formerPasswords: kept.slice(-MAX_FORMER_PASSWORDS) }
  }

function createBulk(app: FastifyInstance) {
  const { bulk, own, totals } = app.links
  const { db } = app.database
  const changes = changeCollection(db)

  /** The query goes by a copy that may lag, and no link that is in use may be deleted for that. */
  async function stillUnvisited(links: LinkRecord[], since: string | undefined): Promise<LinkRecord[]> {
    if (since === undefined) return links
    const countOf = await totals.read(links)
    return links.filter((link) => (countOf(link).lastAt ?? 0) < Date.parse(since))
  }

  async function workspaceOf(caller: Caller, owners: (ObjectId | null)[] | undefined): Promise<ObjectId> {
    const [first] = owners ?? []
    if (first && owners?.every((owner) => first.equals(owner))) return first
    return owners?.length ? new ObjectId(permit(caller, 'write')) : app.access.workspace(caller, 'write')
  }

  async function run(
    caller: Caller,
    { dryRun, ...selection }: Selection & { dryRun?: boolean },
    plan: Plan,
    { undoable, beforeFirstChange, onChanged }: Options = {},
  ): Promise<BulkResult> {
    const { addresses, wanted } = chosenBy(selection)
    const result: BulkResult = { matched: 0, changed: 0, failed: 0, errors: [] }
    function fail({ code, domain }: LinkAddress, error: unknown): [] {
      if (!(error instanceof HttpError)) throw error
      if (result.failed++ < MAX_LISTED)
        result.errors.push({ link: { code, domain: domain || null }, ...error.toItem() })
      return []
    }

    const named = new Map<string, Sized & { owner: ObjectId | null }>()
    for (const address of addresses ?? []) {
      for (const { _id, owner, rules = '' } of await own(caller, address, 'write').then(
        (link) => [link],
        (error) => fail(address, error),
      ))
        named.set(_id.toHexString(), { _id, owner, bytes: 1000 + rules.length })
    }
    const owners = [...named.values()].map(({ owner }) => owner)
    if (wanted?.unvisitedSince) await app.visits.settle()
    // The ids come first, so that a change cannot move a link into the part of an index that is still to be read.
    const lots = await lotsOf(wanted ? app.catalogue.eachId(caller, wanted, 'write') : [[...named.values()]])
    const selectedBy = wanted ? await app.catalogue.queryOf(caller, wanted, 'write') : inUseInAny(owners)

    async function changeLots(changeId?: ObjectId): Promise<void> {
      const planned = changeId ? keepingPassword(plan, changeId) : plan
      let announce = dryRun ? undefined : beforeFirstChange
      for (const lot of lots) {
        const found = await stillUnvisited(
          await app.linkStore.fitting(idsIn(lot), selectedBy),
          wanted?.unvisitedSince,
        )
        if (
          announce &&
          (await bulk.edit(caller, found, plan, { dryRun: true })).some(({ changed }) => changed)
        ) {
          await announce()
          announce = undefined
        }
        const outcomes = await bulk.edit(caller, found, planned, { dryRun, selectedBy, bulk: changeId })
        const changed = outcomes.flatMap(({ link, changed, error }) =>
          error ? fail(link, error) : changed ? link._id : [],
        )
        result.matched += found.length
        result.changed += changed.length
        if (changeId) await changes.updateOne({ _id: changeId }, { $set: { changed: result.changed } })
        if (!dryRun) await onChanged?.(changed)
      }
      if (!dryRun) await bulk.relay()
    }

    if (!undoable || dryRun) {
      await changeLots()
      return result
    }
    const _id = new ObjectId()
    const workspace = await workspaceOf(caller, addresses && owners)
    await withLocks(db, [lockOf(_id)], async () => {
      await changes.insertOne({
        _id,
        at: new Date(),
        actor: actorOf(caller),
        workspace,
        ...undoable,
        changed: 0,
      })
      await changeLots(_id)
      await changes.updateOne({ _id }, { $set: { ended: true } })
    })
    return { ...result, changeId: _id.toHexString() }
  }

  return {
    run,

    async change(
      caller: Caller,
      { set = {}, addTags = NONE, removeTags = NONE, utmTemplate, ...selection }: BulkChange,
    ): Promise<BulkResult> {
      permit(caller, 'write')
      if (Object.keys(set).length + addTags.length + removeTags.length === 0 && !utmTemplate)
        throw new MissingParameterError(
          addTags === NONE ? (removeTags === NONE ? 'set' : 'removeTags') : 'addTags',
        )
      const added = addTags.map(tagName)
      const removed = removeTags.map(tagName)
      const twice = added.find((tag) => removed.includes(tag))
      if (twice !== undefined)
        throw new InvalidParameterError('removeTags', `has '${twice}', which is also to be added`).because(
          'excludes',
          { other: 'addTags' },
        )
      const moveOrBlock = await permitMoveOrBlock(app, caller, set)
      const fields = await bulk.fieldsOf(set, null)
      const campaignOf = utmTemplate ? await templateNamed(app, caller, utmTemplate) : undefined
      // A new cap counts the visits so far.
      if (fields.maxVisits && !selection.dryRun) await app.visits.settle()
      const plan: Plan = (link) => {
        const tags = [...new Set([...(('tags' in fields ? fields : link).tags ?? []), ...added])].filter(
          (tag) => !removed.includes(tag),
        )
        if (tags.length > MAX_TAGS)
          throw new InvalidParameterError('addTags', `would give the link over ${MAX_TAGS} tags`).because(
            'too-many',
            { max: MAX_TAGS },
          )
        return withFields(link, {
          ...fields,
          ...campaignOf?.({ ...link, ...fields }),
          ...moveOrBlock(link),
          tags: tags.length > 0 ? tags : undefined,
        })
      }
      const names = new Set([
        ...Object.keys(set),
        ...(added.length + removed.length > 0 ? ['tags'] : []),
        ...(utmTemplate ? ['url'] : []),
      ])
      // The workspace that links leave may see the change, and what else it did is no business of theirs.
      const shown = set.workspace === undefined ? [...names] : ['workspace']
      return run(caller, selection, plan, { undoable: { kind: 'change', fields: shown } })
    },

    async remove(caller: Caller, { purge, ...selection }: BulkDelete): Promise<BulkResult> {
      permit(caller, 'write')
      const { isErased, plan } = deletion(app, purge)
      const trashed: string[] = []
      const result = await run(caller, selection, plan, {
        undoable: isErased ? undefined : { kind: 'delete', fields: [] },
        async onChanged(ids) {
          if (isErased) await bulk.erase(ids)
          else if (trashed.length <= MAX_LISTED) trashed.push(...ids.map(String))
        },
      })
      return {
        ...result,
        trashed: isErased || selection.dryRun || trashed.length > MAX_LISTED ? undefined : trashed,
      }
    },
  }
}

export default defineService(
  'bulk',
  ['settings', 'database', 'access', 'visits', 'linkStore', 'links', 'catalogue'],
  createBulk,
)
