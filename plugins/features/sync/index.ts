// Makes the links that a file manages equal to it. All is judged before anything is stored.
import type { FastifyInstance } from 'fastify'
import type { ObjectId } from 'mongodb'
import type { Sync, SyncProblem, SyncResult, SyncStep } from '../../../schemas/sync.js'
import { withLocks } from '../../platform/mongo/locks.js'
import { defineService } from '../../platform/service.js'
import { collect } from '../../platform/slices.js'
import { HttpError } from '../../platform/status-pages/errors.js'
import { asIfItCouldWrite, type Caller } from '../access/caller.js'
import { isMainCodeTaken } from '../links/claims.js'
import type { Outcome, Plan } from '../links/edits.js'
import { changesBetween } from '../links/events.js'
import type { ManagedLink } from '../links/managed.js'
import { deletion } from '../links/eraser.js'
import { linkIn, type LinkRecord, type StoredLink } from '../links/record.js'
import { findEntries, noting, type Problems } from './entries.js'
import { draftOf, planOf } from './plans.js'

declare module 'fastify' {
  interface FastifyInstance {
    sync: ReturnType<typeof createSync>
  }
}

const LOT = 500

interface Work {
  index: number
  before?: StoredLink
  after: LinkRecord
  plan?: Plan<StoredLink>
}

const lotsOf = <T>(items: T[]): T[][] =>
  Array.from({ length: Math.ceil(items.length / LOT) }, (_, lot) => items.slice(lot * LOT, (lot + 1) * LOT))

function stepOf({ index, before, after }: Work, isStored: boolean): SyncStep {
  const old = before && linkIn(before)
  const changes = changesBetween(old, after)
  if (!old) delete changes.managedBy
  // The history says only that a password changed, and here it matters whether one comes or goes.
  const hasPassword = { from: old?.passwordHash !== undefined, to: after.passwordHash !== undefined }
  if (hasPassword.from !== hasPassword.to) {
    delete changes.password
    changes.hasPassword = hasPassword
  }
  return {
    action: !before ? 'add' : before.trash ? 'restore' : 'change',
    index,
    code: !before && after.generated && !isStored ? null : after.code,
    domain: after.domain || null,
    changes,
  }
}

const aboutLink = ({ code }: Pick<LinkRecord, 'code'>, error: HttpError): SyncProblem => ({
  index: null,
  error: { ...error.toJSON(), message: `The link '${code}' cannot be removed: ${error.message}` },
})

function createSync(app: FastifyInstance) {
  const { bulk } = app.links

  async function noteRefusals(caller: Caller, work: Work[], problems: Problems): Promise<void> {
    const refusals = await bulk.findRefusals(caller, work)
    for (const lot of lotsOf(work)) {
      const objections = await bulk.askSurroundings(caller, lot)
      for (const one of lot) {
        const refusal = objections.get(one) ?? refusals.get(one.after)
        const isDrawnAgain = refusal && !one.before && one.after.generated && isMainCodeTaken(refusal)
        if (refusal && !isDrawnAgain) problems.set(one.index, refusal)
      }
    }
  }

  async function planAll(caller: Caller, owner: ObjectId, sync: Sync, problems: Problems) {
    const usualDomain = await app.domains.forNewLinks(caller, owner)
    const managed = await collect(app.linkStore.managed.each(owner, sync.name))
    const entries = await findEntries(
      app,
      { owner, name: sync.name, adopts: sync.adopt, usualDomain, managed },
      sync.links,
      problems,
    )
    const work: Work[] = []
    for (const entry of entries.filter(({ index }) => !problems.has(index))) {
      const { index, link: before } = entry
      const planned = await noting(problems, index, async (): Promise<Work> => {
        if (!before) return { index, after: await draftOf(app, entry, owner, sync.name) }
        const plan = await planOf(app, entry, owner, sync)
        const after = linkIn(plan(before))
        if (after !== before) app.access.refuseIfBlocked(caller, linkIn(before))
        return { index, before, after, plan }
      })
      work.push(...planned.filter(({ after }) => after !== before))
    }
    await noteRefusals(asIfItCouldWrite(caller), work, problems)
    const listed = new Set(entries.map(({ link }) => link?._id.toHexString()))
    const unlisted = managed.filter(({ _id }) => !listed.has(_id.toHexString()))
    return { work, unlisted, unchanged: entries.length - work.length }
  }

  function refusalsToRemove(caller: Caller, owner: ObjectId, unlisted: ManagedLink[]): SyncProblem[] {
    return unlisted.flatMap((link) => {
      try {
        app.access.refuseIfBlocked(caller, { owner, blocked: link.blocked })
        return []
      } catch (error) {
        if (error instanceof HttpError) return aboutLink(link, error)
        throw error
      }
    })
  }

  /** Gives those that could not be removed. */
  async function remove(
    caller: Caller,
    owner: ObjectId,
    name: string,
    unlisted: ManagedLink[],
  ): Promise<Outcome[]> {
    const { isErased, plan } = deletion(app)
    const failed: Outcome[] = []
    for (const lot of lotsOf(unlisted.map(({ _id }) => _id))) {
      const outcomes = await bulk.edit(caller, await app.linkStore.managed.among(owner, name, lot), (link) =>
        link.managedBy === name ? plan(link) : link,
      )
      if (isErased) await bulk.erase(outcomes.flatMap(({ link, changed }) => (changed ? link._id : [])))
      failed.push(...outcomes.filter(({ error }) => error))
    }
    return failed
  }

  /** What someone else has done since it was judged may still refuse a link, which then fails alone. */
  async function store(caller: Caller, work: Work[], problems: Problems): Promise<void> {
    const edits = work.filter(({ before }) => before)
    if (edits.some(({ before, after }) => before && after.maxVisits && !linkIn(before).maxVisits))
      await app.visits.settle()
    for (const lot of lotsOf(edits)) {
      const byId = new Map(lot.map((one) => [one.after._id.toHexString(), one]))
      const plan: Plan<StoredLink> = (stored) => byId.get(stored._id.toHexString())?.plan?.(stored) ?? stored
      const outcomes = await bulk.edit(
        caller,
        lot.flatMap(({ before }) => before ?? []),
        plan,
      )
      for (const { link, error } of outcomes)
        if (error) problems.set(byId.get(link._id.toHexString())?.index ?? 0, error)
      if (lot.some(({ before }) => before?.trash)) await app.trash.noteRestored(outcomes)
    }
    for (const lot of lotsOf(work.filter(({ before }) => !before))) {
      const refused = await bulk.create(
        caller,
        lot.map(({ after }) => after),
      )
      for (const { index, after } of lot) {
        const refusal = refused.get(after)
        if (refusal) problems.set(index, refusal)
      }
    }
  }

  async function run(caller: Caller, owner: ObjectId, sync: Sync): Promise<SyncResult> {
    const problems: Problems = new Map()
    const { work, unlisted, unchanged } = await planAll(caller, owner, sync, problems)
    const listing = (): SyncProblem[] =>
      [...problems].sort(([a], [b]) => a - b).map(([index, error]) => ({ index, error: error.toJSON() }))
    const foreseen = [...listing(), ...(sync.prune ? refusalsToRemove(caller, owner, unlisted) : [])]
    if (foreseen.length > 0) return { applied: false, steps: [], unchanged: 0, problems: foreseen }

    const applied = !sync.dryRun
    if (applied) await store(caller, work, problems)
    // Last, so that a sync which is cut short, or in which a link failed, has taken nothing away.
    const prunes = sync.prune && problems.size === 0
    const stayed = applied && prunes ? await remove(caller, owner, sync.name, unlisted) : []
    const stayedIds = new Set(stayed.map(({ link }) => link._id.toHexString()))
    const steps = [
      ...work.filter(({ index }) => !problems.has(index)).map((one) => stepOf(one, applied)),
      ...unlisted.map(({ _id, code, domain }): SyncStep => {
        const action = prunes && !stayedIds.has(_id.toHexString()) ? 'remove' : 'keep'
        return { action, index: null, code, domain: domain || null, changes: {} }
      }),
    ]
    const failures = stayed.flatMap(({ link, error }) => (error ? aboutLink(link, error) : []))
    return { applied, steps, unchanged, problems: [...listing(), ...failures] }
  }

  return {
    /** Two runs of one file take turns. */
    async run(caller: Caller, request: Sync): Promise<SyncResult> {
      const owner = await app.access.workspace(caller, 'read')
      // A dry run with a password too, or a viewer could try passwords without any limit.
      if (!request.dryRun || request.links.some(({ password }) => password))
        await app.access.workspace(caller, 'write')
      const sync = { ...request, name: request.name.trim().normalize('NFC') }
      const locks = sync.dryRun ? [] : [`sync ${owner.toHexString()} ${sync.name}`]
      return withLocks(app.database.db, locks, () => run(caller, owner, sync))
    },
  }
}

export default defineService(
  'sync',
  ['settings', 'database', 'passwords', 'access', 'domains', 'visits', 'linkStore', 'links', 'trash'],
  createSync,
)
