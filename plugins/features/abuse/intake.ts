// Takes a report from anyone, and tells them nothing about the link.
import { unescape } from 'node:querystring'
import { setTimeout as sleep } from 'node:timers/promises'
import type { FastifyInstance } from 'fastify'
import { ObjectId } from 'mongodb'
import type { NewAbuseReport } from '../../../schemas/moderation.js'
import { InvalidParameterError, RateLimitedError } from '../../platform/status-pages/errors.js'
import { idOf, isTakenDown } from '../directory/listed-link.js'
import type { VisitedAddress } from '../directory/matching.js'
import { createAllowance } from './allowance.js'
import type { AbuseRecords, Opening } from './records.js'

export interface Sender {
  address: string
  /** Where they found the form. */
  host: string
}

export const MAX_LINKS_IN_A_STATE = 2000
/** Storing a report takes time, which would show that its link exists. So every reply takes at least this long. */
const REPLY_AFTER_MS = 200
const FULL_QUEUE_RETRY_SECONDS = 3600

export function createIntake(app: FastifyInstance, records: AbuseRecords) {
  const { site, domains } = app
  const allowance = createAllowance(app.database.db)

  /** As a visit would read it. Any other site's address is refused, or it would be taken for a code of the default domain. */
  function addressIn(text: string, sender: Sender): VisitedAddress {
    const url = URL.parse(/^https?:\/\//i.test(text) ? text : `http://${text}`)
    const isOwn =
      url !== null && (url.host === sender.host.toLowerCase() || site.isHome(url) || domains.serves(url.host))
    const published = `${unescape(site.path)}/`
    const whole = unescape(url?.pathname ?? '')
    const path = whole.slice(whole.startsWith(published) ? published.length : 1).replace(/\+$/, '')
    if (!isOwn || !path) throw new InvalidParameterError('link', 'must be a whole short URL of this service')
    return { domains: domains.visitedAt(url.host), paths: [path] }
  }

  async function tell(opening: Opening): Promise<void> {
    const link = await app.linkStore.withId(opening._id)
    if (link && !link.isErased)
      await app.events.emit('abuse.reported', {
        linkId: link._id.toHexString(),
        shortUrl: app.links.shortUrlOf(link),
      })
    await records.noteTold(opening)
  }

  async function store(address: VisitedAddress, { category = 'other', text = '' }: NewAbuseReport) {
    const link = (await app.directory.find(address))?.link
    if (!link) return
    const report = { at: new Date(), category, text: text.trim() }
    const _id = new ObjectId(idOf(link))
    const hasOpened = await records.add(_id, report, isTakenDown(link))
    if (hasOpened) void app.jobs.beside('tell-abuse-report', () => tell({ _id, untoldSince: report.at }))
  }

  return {
    tell,

    /** Whatever can refuse a report comes before its link is looked for. */
    async receive(report: NewAbuseReport, sender: Sender): Promise<void> {
      const address = addressIn(report.link.trim(), sender)
      await allowance.spend(sender.address)
      if ((await records.countOpen()) >= MAX_LINKS_IN_A_STATE)
        throw new RateLimitedError('Too many reports wait for an admin', FULL_QUEUE_RETRY_SECONDS)
      await Promise.all([store(address, report), sleep(REPLY_AFTER_MS)])
    },
  }
}
