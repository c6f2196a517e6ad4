import type { CreatedInvitation, Workspace } from '../schemas/workspaces.js'
import { call, type Connection, firstItems } from './client.js'
import { print, table } from './output.js'

export async function workspaces(connection: Connection): Promise<void> {
  const items = await firstItems<Workspace>(
    { ...connection, workspace: undefined },
    '/v1/workspaces',
    {},
    Infinity,
  )
  const rows = items.map(({ id, role, name, personal }) => [id, role, personal ? `${name} (personal)` : name])
  print(connection, items, table([['ID', 'ROLE', 'NAME'], ...rows]))
}

export async function invite(
  email: string,
  { role, ...connection }: Connection & { role?: string },
): Promise<void> {
  const invitation = await call<CreatedInvitation>(connection, '/v1/invitations', {
    method: 'POST',
    body: { email, role },
  })
  print(connection, invitation, invitation.url)
}
