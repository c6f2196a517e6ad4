import type { AbuseState, ReportedLink } from '../schemas/moderation.js'
import { call, type Connection, firstItems } from './client.js'
import { print, printable } from './output.js'

const PATH = '/v1/abuse-reports'

const linesOf = ({ id, link, count, reports }: ReportedLink): string[] => [
  `${id}  ${link.shortUrl}${link.deleted ? ' (in the trash)' : ''} -> ${link.url}  (reports: ${count})`,
  ...reports.map(({ at, category, text }) => `  ${at}  ${category}  ${text}`.trimEnd()),
]

export async function abuseReports({ state, ...connection }: Connection & { state?: string }): Promise<void> {
  const items = await firstItems<ReportedLink>(connection, PATH, { state }, Infinity)
  print(connection, items, items.flatMap(linesOf).map(printable).join('\n') || 'No reports.')
}

const deciding =
  (state: AbuseState) =>
  async (ids: string[], { reason, ...connection }: Connection & { reason?: string }): Promise<void> => {
    const { items } = await call<{ items: ReportedLink[] }>(connection, PATH, {
      method: 'PATCH',
      body: { ids, state, blockedReason: reason },
    })
    print(connection, items, items.map((item) => `${item.state}  ${item.link.shortUrl}`).join('\n'))
  }

export const blockReported = deciding('blocked')
export const dismissReports = deciding('dismissed')
