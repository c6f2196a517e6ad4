import type { User } from '../schemas/accounts.js'
import { call, type Connection, firstItems, request } from './client.js'
import { CommandError, EXIT } from './output.js'
import { saveReply } from './save-reply.js'

async function idOf(connection: Connection, user: string | undefined): Promise<string> {
  if (user === undefined) return (await call<User>(connection, '/v1/me')).id
  if (!user.includes('@')) return user
  const found = await firstItems<User>(connection, '/v1/users', { search: user }, Infinity)
  const ids = found.filter(({ email }) => email?.toLowerCase() === user.toLowerCase()).map(({ id }) => id)
  const [id, another] = ids
  if (!id) throw new CommandError(`There is no account with the email ${user}`, EXIT.failed)
  if (another)
    throw new CommandError(`Several accounts have this email. Name one of ${ids.join(', ')}`, EXIT.usage)
  return id
}

export async function userData(
  path: string | undefined,
  { url, key, json, user }: Connection & { user?: string },
): Promise<void> {
  const id = encodeURIComponent(await idOf({ url, key }, user))
  await saveReply(await request({ url, key }, `/v1/users/${id}/data`), path, json)
}
