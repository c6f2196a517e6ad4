import type { Webhook } from '../schemas/webhooks.js'
import { type Connection, firstItems } from './client.js'
import { print, table } from './output.js'

const stateOf = ({ disabled, disabledReason, failingSince }: Webhook) =>
  disabled ? `off${disabledReason ? ` (${disabledReason})` : ''}` : failingSince ? 'failing' : 'on'

export async function webhooks(connection: Connection): Promise<void> {
  const items = await firstItems<Webhook>(connection, '/v1/webhooks', {}, Infinity)
  const rows = items.map((item) => [item.id, stateOf(item), item.backlog, item.dropped, item.url])
  print(
    connection,
    items,
    rows.length > 0 ? table([['ID', 'STATE', 'WAITING', 'DROPPED', 'URL'], ...rows]) : 'No webhooks.',
  )
}
