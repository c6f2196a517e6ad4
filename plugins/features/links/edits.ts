// Ways to commit that try again: with another random code, or on the link as it is now.
import type { FastifyInstance } from 'fastify'
import type { Document, ObjectId } from 'mongodb'
import type { LinkChange } from '../../../schemas/links.js'
import { giveWay } from '../../platform/slices.js'
import { HttpError, NotFoundError } from '../../platform/status-pages/errors.js'
import type { Caller } from '../access/caller.js'
import { claimsOf, isMainCodeTaken, refusedClaims } from './claims.js'
import { generateCode } from './codes.js'
import type { Change, Commit } from './commit.js'
import { outsideAllowedHosts } from './allowed-hosts.js'
import { externalIdConflicts, objectionTo, takesExternalId } from './conflicts.js'
import { isSame } from '../../platform/same.js'
import { checkDates, type LinkFields } from './fields.js'
import { type LinkRecord, linkIn, setCode, type StoredLink } from './record.js'
import { storedLinks } from './repository.js'
import type { LinkTotals } from './totals.js'

export class NoSuchLinkError extends NotFoundError {}
export const noSuchLink = () => new NoSuchLinkError('There is no link with this code').because('no-such-link')

/** What a link is to become; the link itself if it is to stay. It may be asked again, and may refuse by throwing. */
export type Plan<Stored = LinkRecord> = (link: Stored) => StoredLink

export interface EditOptions {
  dryRun?: boolean
  /** A link that has meanwhile stopped fitting this stays as it is. */
  selectedBy?: Document
  /** The bulk change that the edit is part of. */
  bulk?: ObjectId
}

export interface Outcome {
  link: LinkRecord
  changed: boolean
  error?: HttpError
}

/** A program may send back what it has read, and what is stored already need not pass today's checks. */
export const withoutRepeats = (change: LinkChange, link: LinkRecord): LinkChange => ({
  ...change,
  ...(change.url === link.url && { url: undefined }),
  ...(change.fallbackUrl === link.fallbackUrl && { fallbackUrl: undefined }),
  ...(link.rules && JSON.stringify(change.rules) === link.rules && { rules: undefined }),
})

/** The link with these fields. Its copied totals follow what it has imported. */
export function withFields(link: LinkRecord, fields: Partial<LinkRecord>): LinkRecord {
  if (Object.entries(fields).every(([name, value]) => isSame(value, link[name as keyof LinkFields])))
    return link
  const after = { ...link, ...fields }
  if (fields.imported) {
    after.total += fields.imported.total - (link.imported?.total ?? 0)
    after.bots += fields.imported.bots - (link.imported?.bots ?? 0)
  }
  checkDates(after)
  return after
}

/** What `plan` makes of one link, without storing it. */
function planned<Stored extends StoredLink>(before: Stored, plan: Plan<Stored>): StoredLink | HttpError {
  try {
    return plan(before)
  } catch (error) {
    if (error instanceof HttpError) return error
    throw error
  }
}

export function createEdits(app: FastifyInstance, commit: Commit, totals: LinkTotals) {
  /** A new cap counts the visits so far as spent. Whoever sets one first waits until those are folded. */
  async function startNewCaps(changes: Required<Pick<Change, 'before' | 'after'>>[]): Promise<void> {
    const capped = changes.flatMap(({ before, after }) =>
      !after.trash && after.maxVisits && !linkIn(before).maxVisits ? after : [],
    )
    const totalsOf = await totals.read(capped)
    for (const link of capped) link.used = totalsOf(link).total
  }

  const fits = async ({ _id, key }: StoredLink, query: Document): Promise<boolean> =>
    (await storedLinks(app.database.db).countDocuments({ $and: [{ _id, key }, query] }, { hint: '_id_' })) > 0

  /** For a dry run: the changes that lead to a host which is not allowed. */
  async function outsideHosts(changes: Change[]): Promise<Map<Change, HttpError>> {
    const rulesOf = await app.workspaceRules.ofMany(changes.flatMap(({ after }) => linkIn(after).owner ?? []))
    const refusals = new Map<Change, HttpError>()
    for (const change of changes) {
      const { owner } = linkIn(change.after)
      const refusal = outsideAllowedHosts(app, owner && rulesOf(owner), change)
      if (refusal) refusals.set(change, refusal)
    }
    return refusals
  }

  /** Gives the links that were refused. A code that may be drawn again is, until it is free. */
  async function insert(
    caller: Caller,
    links: LinkRecord[],
    mayRedraw = (link: LinkRecord) => link.generated === true,
  ): Promise<Map<LinkRecord, HttpError>> {
    const refused = new Map<LinkRecord, HttpError>()
    for (let left = links, collisions = 1; left.length > 0; collisions++) {
      const refusals = await commit(
        caller,
        left.map((after) => ({ after })),
      )
      left = []
      for (const [{ after }, error] of refusals) {
        const link = linkIn(after)
        if (isMainCodeTaken(error) && mayRedraw(link)) {
          setCode(link, generateCode(app.settings.codes, collisions))
          left.push(link)
        } else refused.set(link, error)
      }
    }
    return refused
  }

  /**
   * Changes each link as `plan` says. One that has meanwhile left its workspace, or entered or left the trash, is not
   * found.
   */
  async function edit<Stored extends StoredLink>(
    caller: Caller,
    links: Stored[],
    plan: Plan<Stored>,
    options: EditOptions = {},
  ): Promise<Outcome[]> {
    const { dryRun, selectedBy, bulk } = options
    const allowed: Plan<Stored> = (link) => {
      app.access.refuseIfBlocked(caller, linkIn(link))
      return plan(link)
    }
    const outcomes: Outcome[] = []
    const changes: (Change & { before: Stored })[] = []
    for (const before of links) {
      await giveWay()
      const after = planned(before, allowed)
      if (after instanceof HttpError) outcomes.push({ link: linkIn(before), changed: false, error: after })
      else if (after === before) outcomes.push({ link: linkIn(before), changed: false })
      else changes.push({ before, after, bulk })
    }
    await startNewCaps(changes)
    const refusals =
      changes.length === 0 ? undefined : await (dryRun ? outsideHosts(changes) : commit(caller, changes))
    const again: Stored[] = []
    for (const change of changes) {
      const { before, after } = change
      const error = refusals?.get(change)
      const now =
        error?.code === 'changed' &&
        (await storedLinks(app.database.db).findOne({ _id: before._id, key: before.key }))
      if (now && !now.trash === !before.trash && isSame(linkIn(now).owner, linkIn(before).owner)) {
        if (selectedBy && !(await fits(now, selectedBy))) outcomes.push({ link: linkIn(now), changed: false })
        else again.push(now as Stored)
      } else
        outcomes.push({
          link: linkIn(error ? before : after),
          changed: !error,
          error: now === false ? error : noSuchLink(),
        })
    }
    return again.length > 0 ? [...outcomes, ...(await edit(caller, again, plan, options))] : outcomes
  }

  async function editOne<Stored extends StoredLink>(
    caller: Caller,
    link: Stored,
    plan: Plan<Stored>,
  ): Promise<LinkRecord> {
    const [outcome] = await edit(caller, [link], plan)
    if (!outcome || outcome.error) throw outcome?.error ?? noSuchLink()
    return outcome.link
  }

  /** The links that a commit would refuse for their name or place, as things stand. */
  async function findRefusals(
    caller: Caller,
    changes: { before?: StoredLink; after: LinkRecord }[],
  ): Promise<Map<LinkRecord, HttpError>> {
    return new Map([
      ...(await refusedClaims(app, caller, changes.flatMap(claimsOf))),
      ...(await externalIdConflicts(
        app,
        caller,
        changes.filter(takesExternalId).map(({ after }) => after),
      )),
      ...changes.flatMap(({ before, after }) => {
        const objection = objectionTo(app, caller, after, before)
        return objection ? [[after, objection] as const] : []
      }),
      ...[...(await outsideHosts(changes))].map(([{ after }, refusal]) => [linkIn(after), refusal] as const),
    ])
  }

  return { insert, findRefusals, edit, editOne }
}
