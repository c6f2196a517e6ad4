// The weekly summary, for those who ask for it.
import type { FastifyInstance } from 'fastify'
import { WEEK_MS } from '../../platform/durations.js'
import type { Workspace } from '../../../schemas/workspaces.js'
import { asMember, inWorkspace } from '../access/caller.js'
import { lastWeekEnd } from '../mail/choices.js'
import type { Writer } from '../mail/sender.js'
import { asOneLine } from './pen.js'
import type { Reader, Readers } from './readers.js'

const MAX_WORKSPACES = 20
const TOP_LINKS = 5
const READERS_IN_A_LOT = 500

/** Those for whom the queue has no room stay due. */
export async function postSummaries({ mail }: FastifyInstance, signal: AbortSignal): Promise<void> {
  const weekEnd = lastWeekEnd()
  while (!signal.aborted) {
    const users = await mail.choices.awaitingSummary(weekEnd, READERS_IN_A_LOT)
    const postings = users.map((user) => ({ user, topics: [{ weekEnd }] }))
    const queued = await mail.post('summary', postings)
    await mail.choices.markSummarised(users.slice(0, queued), weekEnd)
    if (queued < READERS_IN_A_LOT) return
  }
}

export function summaryWriter(app: FastifyInstance, readers: Readers): Writer<'summary'> {
  /** The figures are asked for in the reader's name, as the dashboard would. None for two weeks without visits. */
  async function paragraphOn(
    { id, name, personal }: Workspace,
    { caller, pen }: Reader,
    from: Date,
    to: Date,
  ) {
    const { t, page, linkName } = pen
    const period = { from: from.toISOString(), to: to.toISOString() }
    const stats = await app.stats.ofGroup(inWorkspace(asMember(caller), id), {
      ...period,
      bots: 'exclude',
      compare: true,
    })
    const before = stats.previous?.total ?? 0
    if (stats.total + before === 0) return []
    const top = (stats.links ?? []).filter(({ visits }) => visits > 0).slice(0, TOP_LINKS)
    return [
      [
        personal ? t('Your own links') : asOneLine(name),
        t('Visits: {visits, number}. The week before: {before, number}.', { visits: stats.total, before }),
        ...top.map((link) => `  ${pen.number(link.visits)}  ${linkName(link)}`),
        page('stats', { w: personal ? '' : id }),
      ].join('\n'),
    ]
  }

  return async (letter) => {
    const reader = await readers.of(letter)
    const to = letter.topics.at(-1)?.weekEnd
    if (!reader || !to) return undefined
    const from = new Date(Number(to) - WEEK_MS)
    const { t, day, optionalWords } = reader.pen
    return {
      to: reader.to,
      async write() {
        const { items, nextCursor } = await app.workspaces.list(reader.caller, { limit: MAX_WORKSPACES })
        const paragraphs: string[] = []
        for (const workspace of items) paragraphs.push(...(await paragraphOn(workspace, reader, from, to)))
        return optionalWords(t('Your week in links'), [
          t('Visits from {first} to {last} (UTC), without bots.', {
            first: day(from),
            last: day(new Date(Number(to) - 1)),
          }),
          ...(paragraphs.length > 0 ? paragraphs : [t('There were no visits.')]),
          ...(nextCursor ? [t('There may be more. The dashboard shows all.')] : []),
        ])
      },
    }
  }
}
