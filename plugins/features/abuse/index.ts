// Lets the public report a link, and admins decide what becomes of it.
import type { FastifyInstance } from 'fastify'
import type { Changes } from '../../../schemas/history.js'
import { DAY_MS } from '../../platform/durations.js'
import { defineService } from '../../platform/service.js'
import type { LinkEvent } from '../links/events.js'
import { createIntake, MAX_LINKS_IN_A_STATE } from './intake.js'
import { createQueue } from './queue.js'
import { createAbuseRecords } from './records.js'

declare module 'fastify' {
  interface FastifyInstance {
    abuseReports: ReturnType<typeof createAbuseReports>
  }
}

declare module '../../platform/events.js' {
  interface Events {
    /** A link has an open report, and had none before. It carries nothing that the reporter wrote. Told at least once. */
    'abuse.reported': { linkId: string; shortUrl: string }
  }
}

const KEPT_DAYS = 90
const TIDY_EVERY_MS = 600_000
/** By then the instance that took a report has told of it, unless it failed or was killed. */
const TOLD_WITHIN_MS = 60_000

const changesBlock = ({ changes }: LinkEvent) =>
  changes.includes('"blocked"') && 'blocked' in (JSON.parse(changes) as Changes)

function createAbuseReports(app: FastifyInstance) {
  const records = createAbuseRecords(app.database.db)
  const { receive, tell } = createIntake(app, records)

  /** A report may be stored just as its link is erased, and a backup may hold one without its link. */
  async function forgetStrays(): Promise<void> {
    const ids = await records.everyId()
    const living = new Set((await app.linkStore.idsNotErased(ids)).map(String))
    await records.forgetLinks(ids.filter((id) => !living.has(String(id))))
  }

  async function tidy(): Promise<void> {
    await records.forgetBefore(new Date(Date.now() - KEPT_DAYS * DAY_MS))
    await records.forgetAllButLatest('blocked', MAX_LINKS_IN_A_STATE)
    await records.forgetAllButLatest('dismissed', MAX_LINKS_IN_A_STATE)
    await forgetStrays()
    for await (const opening of records.untoldBefore(new Date(Date.now() - TOLD_WITHIN_MS)))
      await tell(opening)
  }
  app.jobs.everyOnOne('tidy-abuse-reports', TIDY_EVERY_MS, tidy)

  return {
    ...createQueue(app, records),
    receive,
    tidy,
    eraseLinks: records.forgetLinks,

    /** A link that is blocked in any other way leaves the queue too. An event may be old, so the link itself decides. */
    async closeBlocked(events: LinkEvent[]): Promise<void> {
      const changed = events.filter(changesBlock).map(({ link }) => link)
      const open = changed.length > 0 ? await records.openAmong(changed) : []
      if (open.length === 0) return
      for (const link of (await app.linkStore.withIds(open.map(String))).values())
        if (link.blocked) await records.setState(link._id, 'blocked')
    },
  }
}

export default defineService(
  'abuseReports',
  ['site', 'database', 'events', 'jobs', 'access', 'audit', 'domains', 'linkStore', 'links', 'directory'],
  createAbuseReports,
)
