import type { BulkResult, PastChange } from '../schemas/bulk.js'
import type { Entry, Trashed } from '../schemas/history.js'
import type { Link } from '../schemas/links.js'
import { call, type Connection, firstItems, request } from './client.js'
import { EXIT, print, table } from './output.js'
import { saveReply } from './save-reply.js'

type Listing = Connection & { limit: number }

const summaryOf = ({ changes, failures, unconfirmed }: Entry) =>
  [
    ...Object.entries(changes).map(([name, change]) =>
      'to' in change ? `${name}: ${JSON.stringify(change.to)}` : name,
    ),
    ...(failures ? [`${failures.cause}: ${failures.count}`] : []),
    ...(unconfirmed ? ['unconfirmed'] : []),
  ].join(', ')

export async function history(
  code: string | undefined,
  { url, key, json, limit, ...query }: Listing,
): Promise<void> {
  const path = code ? `/v1/links/${encodeURIComponent(code)}/history` : '/v1/audit'
  const entries = await firstItems<Entry>({ url, key }, path, query, limit)
  const rows = entries.map((entry) => [
    entry.at,
    entry.actor?.userName ?? '',
    `${entry.action} ${entry.type} ${entry.name}`,
    summaryOf(entry),
  ])
  print({ json }, entries, rows.length > 0 ? table([['WHEN', 'WHO', 'WHAT', 'TO'], ...rows]) : 'No changes.')
}

export async function audit(
  path: string | undefined,
  { url, key, json, ...filters }: Connection,
): Promise<void> {
  await saveReply(
    await request({ url, key }, '/v1/audit', { query: { ...filters, format: 'csv' } }),
    path,
    json,
  )
}

export async function trash({ url, key, json, limit, ...query }: Listing): Promise<void> {
  const items = await firstItems<Trashed>({ url, key }, '/v1/trash', query, limit)
  const rows = items.map(({ id, deletedAt, link }) => [id, deletedAt.slice(0, 10), link.shortUrl, link.url])
  print(
    { json },
    items,
    rows.length > 0 ? table([['ID', 'DELETED', 'SHORT URL', 'DESTINATION'], ...rows]) : 'The trash is empty.',
  )
}

export async function undelete(id: string, connection: Connection): Promise<void> {
  const link = await call<Link>(connection, `/v1/trash/${encodeURIComponent(id)}/restore`, { method: 'POST' })
  print(connection, link, link.shortUrl)
}

export async function changes({ url, key, json, limit, ...query }: Listing): Promise<void> {
  const items = await firstItems<PastChange>({ url, key }, '/v1/batch/changes', query, limit)
  const rows = items.map(({ id, at, actor, kind, fields, changed, undo }) => [
    id,
    at,
    actor?.userName ?? '',
    [kind, ...fields].join(' '),
    changed,
    undo ? (undo.running ? 'under way' : 'done') : '',
  ])
  const headings = ['ID', 'WHEN', 'WHO', 'WHAT', 'LINKS', 'UNDO']
  print({ json }, items, rows.length > 0 ? table([headings, ...rows]) : 'No bulk changes.')
}

export async function undo(changeId: string, connection: Connection): Promise<void> {
  const result = await call<BulkResult>(connection, '/v1/batch/undo', { method: 'POST', body: { changeId } })
  const failures = result.errors.map(({ link, message }) => [`${link.domain ?? ''}/${link.code}`, message])
  const summary = `${result.changed} put back, ${result.failed} not`
  print(connection, result, failures.length > 0 ? `${table(failures)}\n${summary}` : summary)
  if (result.failed > 0) process.exitCode = EXIT.rowsFailed
}
