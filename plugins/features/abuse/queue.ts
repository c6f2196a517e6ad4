// What admins see of the reports, and what they decide.
import { Type } from '@sinclair/typebox'
import type { FastifyInstance } from 'fastify'
import { ObjectId } from 'mongodb'
import {
  type AbuseDecision,
  type AbuseQuery,
  MAX_REPORTED_LINKS_AT_ONCE,
  type ReportedLink,
} from '../../../schemas/moderation.js'
import { DEFAULT_PAGE_SIZE, Id, type Page, Time } from '../../../schemas/primitives.js'
import { pageOf, readCursor } from '../../platform/cursor.js'
import { collect } from '../../platform/slices.js'
import { InvalidParameterError, NotFoundError } from '../../platform/status-pages/errors.js'
import { type Caller, inNoWorkspace, permit, permitAdminChange } from '../access/caller.js'
import { noSuchLink, NoSuchLinkError, withFields } from '../links/edits.js'
import { permitMoveOrBlock } from '../links/moves-and-blocks.js'
import { inTrash, linkIn, shownBlock, type StoredLink } from '../links/record.js'
import type { FoundLink } from '../links/store.js'
import type { AbuseRecords, ReportedRecord } from './records.js'

const MAX_TRIES = 5
const Position = Type.Object({ lastAt: Time, id: Id })

interface Entry extends ReportedRecord {
  link: FoundLink
}

export function createQueue(app: FastifyInstance, records: AbuseRecords) {
  /** Without those whose link is erased. */
  async function withLinks(rows: ReportedRecord[]): Promise<Entry[]> {
    const links = await app.linkStore.withIds(rows.map(({ _id }) => _id.toHexString()))
    return rows.flatMap((row) => {
      const link = links.get(row._id.toHexString())
      return link && !link.isErased ? { ...row, link } : []
    })
  }

  const show = ({ _id, state, count, lastAt, reports, link }: Entry): ReportedLink => ({
    id: _id.toHexString(),
    state,
    link: {
      code: link.code,
      domain: link.domain || null,
      shortUrl: app.links.shortUrlOf(link),
      url: link.url,
      workspace: link.owner?.toHexString() ?? null,
      ...shownBlock(link),
      deleted: link.isDeleted,
    },
    count,
    lastAt: lastAt.toISOString(),
    reports: reports.toReversed().map((report) => ({ ...report, at: report.at.toISOString() })),
  })

  /** Also in the trash, from where its owner could bring it back, and wherever it goes meanwhile. */
  async function block(caller: Caller, id: ObjectId, blockedReason?: string | null): Promise<void> {
    const blocking = await permitMoveOrBlock(app, caller, { blocked: true, blockedReason })
    function plan(stored: StoredLink): StoredLink {
      const link = linkIn(stored)
      const blocked = withFields(link, blocking(link))
      if (blocked === link) return stored
      return stored.trash ? inTrash(blocked, stored.trash.at) : blocked
    }
    for (let tries = 1; ; tries++) {
      const found = await collect(app.linkStore.storedWithIds([id]))
      if ((await app.linkStore.idsNotErased([id])).length === 0) throw noSuchLink()
      const [outcome] = await app.links.bulk.edit(inNoWorkspace(caller), found, plan)
      if (!outcome?.error) return
      if (!(outcome.error instanceof NoSuchLinkError) || tries === MAX_TRIES) throw outcome.error
    }
  }

  async function decideOne(caller: Caller, entry: Entry, decision: AbuseDecision): Promise<void> {
    const { state, blockedReason, seenUntil } = decision
    if (state === 'blocked') await block(caller, entry._id, blockedReason)
    if (state === entry.state) return
    const until = state === 'dismissed' && seenUntil ? new Date(seenUntil) : undefined
    // It names no workspace: a link's owner must not learn that it was reported.
    await app.audit.recordAround(
      caller,
      {
        type: 'abuse-report',
        action: 'updated',
        name: entry.link.code,
        domain: entry.link.domain,
        changes: { state: { from: entry.state, to: state } },
      },
      () => records.setState(entry._id, state, until),
    )
  }

  return {
    async list(caller: Caller, query: AbuseQuery): Promise<Page<ReportedLink>> {
      permit(caller, 'admin')
      const { state = 'open' } = query
      // An entry may hold many long texts, so a large page ends early.
      const limit = Math.min(query.limit ?? DEFAULT_PAGE_SIZE, MAX_REPORTED_LINKS_AT_ONCE)
      const position = readCursor(Position, query.cursor)
      const after = position && { _id: new ObjectId(position.id), lastAt: new Date(position.lastAt) }
      const { items, nextCursor } = pageOf(
        await records.latest(state, limit + 1, after),
        limit,
        ({ _id, lastAt }) => ({ lastAt, id: _id }),
        (row) => row,
      )
      return { items: (await withLinks(items)).map(show), nextCursor }
    },

    /** Harmless to repeat. Gives the entries as they are afterwards. */
    async decide(caller: Caller, decision: AbuseDecision): Promise<ReportedLink[]> {
      permitAdminChange(caller)
      if (decision.blockedReason && decision.state !== 'blocked')
        throw new InvalidParameterError('blockedReason', "needs the state 'blocked'").because('needs', {
          other: 'state',
        })
      const ids = decision.ids.map((id) => new ObjectId(id))
      const entries = await withLinks(await records.withIds(ids))
      const missing = ids.find((id) => !entries.some(({ _id }) => _id.equals(id)))
      if (missing)
        throw new NotFoundError(`No reported link has the id ${missing.toHexString()}`).because(
          'no-such-link',
        )
      for (const entry of entries) await decideOne(caller, entry, decision)
      return (await withLinks(await records.withIds(ids))).map(show)
    },
  }
}
