import { inWorkspace, OPERATOR, scopesOf } from '../../plugins/features/access/caller.js'
import { check } from '../../plugins/platform/validation.js'
import { type Key, NewKey } from '../../schemas/keys.js'
import { IdParams } from '../../schemas/primitives.js'
import { type OutputOptions, print, table } from '../output.js'
import { withDatabase } from './open.js'

interface KeyOptions extends OutputOptions {
  name: string
  scopes?: string
  expires?: string
}

const keyIn = ({ name, scopes, expires }: KeyOptions) => ({
  name,
  scopes: scopes?.split(','),
  expiresAt: expires,
})

export async function createKey(email: string, options: KeyOptions & { workspace?: string }): Promise<void> {
  const input = check(NewKey, keyIn(options))
  const key = await withDatabase(async ({ users, keys }) => {
    const { id, role, userName } = await users.withEmail(OPERATOR, email)
    return keys.create({ userId: id, userName, scopes: scopesOf(role), workspace: options.workspace }, input)
  })
  print(options, key, key.key)
}

export async function createServiceKey(
  workspace: string,
  options: KeyOptions & { role?: string },
): Promise<void> {
  const input = check(NewKey, { ...keyIn(options), service: true, role: options.role })
  const key = await withDatabase(({ keys }) => keys.create(inWorkspace(OPERATOR, workspace), input))
  print(options, key, key.key)
}

export async function listKeys(
  email: string | undefined,
  options: OutputOptions & { workspace?: string },
): Promise<void> {
  const items = await withDatabase(async (app) => {
    const holder = email === undefined ? undefined : await app.users.withEmail(OPERATOR, email)
    const caller = inWorkspace(OPERATOR, options.workspace)
    const found: Key[] = []
    let cursor: string | undefined
    do {
      const page = await app.keys.list(caller, { all: !options.workspace, limit: 1000, cursor })
      found.push(...page.items.filter(({ user }) => !holder || user?.id === holder.id))
      cursor = page.nextCursor ?? undefined
    } while (cursor)
    return found
  })
  const rows = items.map((key) => [
    key.id,
    key.name,
    key.service ? `(service ${key.role})` : (key.user?.userName ?? '-'),
    key.workspaceName ?? key.workspace ?? '-',
    key.scopes.join(),
    key.state,
    ...[key.lastUsedAt, key.expiresAt, key.lapsesAt].map((time) => time?.slice(0, 10) ?? '-'),
  ])
  const headings = ['ID', 'NAME', 'HOLDER', 'WORKSPACE', 'SCOPES', 'STATE', 'LAST USED', 'EXPIRES', 'LAPSES']
  print(options, items, items.length > 0 ? table([headings, ...rows]) : 'No keys.')
}

export async function revokeKey(id: string, options: OutputOptions): Promise<void> {
  check(IdParams, { id })
  await withDatabase(({ keys }) => keys.remove(OPERATOR, id))
  print(options, { id }, `Revoked the key ${id}`)
}
