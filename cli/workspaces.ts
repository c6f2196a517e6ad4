import type { CreatedInvitation } from '../schemas/mail.js'
import type { Workspace } from '../schemas/workspaces.js'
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
  { role, send, ...connection }: Connection & { role?: string; send: boolean },
): Promise<void> {
  const invitation = await call<CreatedInvitation>(connection, '/v1/invitations', {
    method: 'POST',
    body: { email, role, ...(!send && { send }) },
  })
  if (invitation.emailed) console.error(`An email is on its way to ${invitation.email}.`)
  print(connection, invitation, invitation.url)
}
