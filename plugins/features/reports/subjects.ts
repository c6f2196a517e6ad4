// A report hangs on a link, a tag, a domain or a workspace. It follows that subject, and ends with it.
import type { FastifyInstance } from 'fastify'
import type { Filter, ObjectId } from 'mongodb'
import type { Changes } from '../../../schemas/history.js'
import { DAY_MS } from '../../platform/durations.js'
import type { LinkEvent } from '../links/events.js'
import type { TagReplacement } from '../tags/index.js'
import { type Ending, NOT_ENDED, reportCollection, type ReportRecord } from './records.js'

/** For this long, an ended report tells its readers why. */
const KEPT_MS = 90 * DAY_MS

export function createSubjects(app: FastifyInstance) {
  const reports = reportCollection(app.database.db)
  // A deleted user's links stay in their workspace, so links do not show that anyone still answers for it.
  const { isOwned } = app.members
  const isMissing = (domain: string) => app.domains.find(domain) === undefined

  async function end(filter: Filter<ReportRecord>, ended: Ending): Promise<void> {
    await reports.updateMany({ ...filter, ...NOT_ENDED }, { $set: { ended } })
  }

  return {
    /** Of one workspace's reports, those that cannot be read now, and why. One whose link is in the trash may return. */
    async endingsOf(owner: ObjectId, records: ReportRecord[]): Promise<Map<ReportRecord, Ending>> {
      const hasOwner = await isOwned(owner)
      const shared = records.flatMap(({ link }) => link ?? [])
      const linksInUse = new Set((await app.linkStore.idsInUseIn(owner, shared)).map(String))
      function endingOf({ ended, link, domain }: ReportRecord): Ending | undefined {
        if (ended) return ended
        if (!hasOwner) return 'place-gone'
        if (link) return linksInUse.has(link.toHexString()) ? undefined : 'link-gone'
        return domain && isMissing(domain) ? 'place-gone' : undefined
      }
      const endings = new Map<ReportRecord, Ending>()
      for (const record of records) {
        const ending = endingOf(record)
        if (ending) endings.set(record, ending)
      }
      return endings
    },

    async endMoved(events: LinkEvent[]): Promise<void> {
      const moves = events.flatMap(({ link, revision, changes }) => {
        const { workspace } = JSON.parse(changes) as Changes
        if (!workspace || !('from' in workspace)) return []
        return { link, revision: { $not: { $gte: revision } }, handedFrom: { $ne: String(workspace.from) } }
      })
      if (moves.length === 0) return
      const shared = new Set(
        (await reports.distinct('link', { link: { $in: moves.map(({ link }) => link) } })).map(String),
      )
      for (const move of moves) if (shared.has(move.link.toHexString())) await end(move, 'link-gone')
    },

    /** A report is listed under its link's main address. */
    async followRenames(events: LinkEvent[]): Promise<void> {
      const renamed = events.filter(({ keys, changes }) => {
        const { code, domain } = keys ? (JSON.parse(changes) as Changes) : {}
        return code ?? domain
      })
      if (renamed.length === 0) return
      // As they are now, since an event may be told again after a later one.
      for (const { _id, code, domain, owner } of (
        await app.linkStore.withIds(renamed.map(({ link }) => String(link)))
      ).values())
        if (owner) await reports.updateMany({ link: _id, owner }, { $set: { code, domain } })
    },

    /** A view may name a destination. */
    async endErased(links: ObjectId[]): Promise<void> {
      await end({ link: { $in: links } }, 'link-gone')
      await reports.updateMany({ link: { $in: links }, view: { $exists: true } }, { $unset: { view: 1 } })
    },

    /** Only links' reports go along. The others would show the heir's own links. */
    async handOver({ from, to }: { from: ObjectId; to: ObjectId }): Promise<void> {
      // A move that the user made just before ends its report first.
      await app.links.bulk.relay()
      await reports.updateMany(
        { owner: from, link: { $exists: true }, ...NOT_ENDED },
        { $set: { owner: to }, $addToSet: { handedFrom: from.toHexString() } },
      )
      await end({ owner: from }, 'place-gone')
    },

    async followTag({ view, name, replacement }: TagReplacement): Promise<void> {
      const filter = { ...view, tag: name, ...NOT_ENDED }
      if (replacement === undefined) await end(filter, 'tag-gone')
      else await reports.updateMany(filter, { $set: { tag: replacement } })
    },

    async forgetEnded(): Promise<void> {
      const ownerless: ObjectId[] = []
      for (const owner of await reports.distinct('owner', NOT_ENDED))
        if (!(await isOwned(owner))) ownerless.push(owner)
      // These are not ended here, since a hand-over may be about to take them along.
      const over = [{ ended: { $exists: true } }, { owner: { $in: ownerless } }]
      await reports.updateMany({ $nor: over, endedAt: { $exists: true } }, { $unset: { endedAt: 1 } })
      await reports.updateMany({ $or: over, endedAt: { $exists: false } }, { $set: { endedAt: new Date() } })
      await reports.deleteMany({ endedAt: { $lt: new Date(Date.now() - KEPT_MS) } })
    },

    /** A report may name the default domain by a host, so each is looked up. */
    async endWithoutDomain(): Promise<void> {
      const ofGroups = { link: { $exists: false }, ...NOT_ENDED }
      const named = await reports.distinct('domain', ofGroups)
      const missing = named.flatMap((domain) => (domain && isMissing(domain) ? domain : []))
      await end({ ...ofGroups, domain: { $in: missing } }, 'place-gone')
    },
  }
}
