import { randomUUID } from 'node:crypto'
import { existsSync } from 'node:fs'
import { createInterface } from 'node:readline/promises'
import { Writable } from 'node:stream'
import { text } from 'node:stream/consumers'
import type { FastifyInstance } from 'fastify'
import { inWorkspace, OPERATOR, scopesOf } from '../plugins/features/access/caller.js'
import { backUp } from '../plugins/features/operations/backup/back-up.js'
import { restore } from '../plugins/features/operations/backup/restore.js'
import { foundation } from '../plugins/features/foundation.js'
import { shard } from '../plugins/features/operations/sharding.js'
import { createSetAside } from '../plugins/features/visits/fold/set-aside.js'
import { createApp, use } from '../plugins/platform/compose.js'
import { readSettings } from '../plugins/platform/settings.js'
import { check } from '../plugins/platform/validation.js'
import { NewUser, UserChange } from '../schemas/accounts.js'
import { type Key, NewKey } from '../schemas/keys.js'
import { IdParams } from '../schemas/primitives.js'
import { CommandError, EXIT, print, printable, table } from './output.js'
import { binaryOutput, inputAsFile } from './streams.js'

interface Options {
  json?: boolean
}

/** The embedded database runs for at least as long as the command does. */
async function withDatabase<T>(
  work: (app: FastifyInstance) => Promise<T>,
  { mayBeNew = false, forRestore = false } = {},
): Promise<T> {
  const { mongodbUrl, dataDir } = readSettings(process.env)
  if (!mongodbUrl && !mayBeNew && !existsSync(dataDir)) {
    throw new CommandError(
      `There is no database in ${dataDir}: run this in the service's folder, or set DATA_DIR or MONGODB_URL`,
    )
  }
  // Through `exit`, so that a half-written file goes, and the embedded database stops unless others use it.
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(130))
  const app = await createApp({ plugins: [use(foundation, { forRestore })] })
  return work(app).finally(() => app.close())
}

/** Never an argument, which the process list and the shell's history would show. */
async function askPassword(): Promise<string> {
  if (!process.stdin.isTTY) return (await text(process.stdin)).replace(/\r?\n$/, '')
  const unseen = new Writable({ write: (_chunk, _encoding, done) => done() })
  const terminal = createInterface({ input: process.stdin, output: unseen, terminal: true }).on(
    'SIGINT',
    () => process.exit(130),
  )
  const answers: string[] = []
  for (const prompt of ['Password: ', 'Again: ']) {
    process.stderr.write(prompt)
    answers.push(await terminal.question(''))
    process.stderr.write('\n')
  }
  terminal.close()
  if (answers[0] !== answers[1]) throw new CommandError('The two passwords differ', EXIT.usage)
  return answers[0] ?? ''
}

export async function createUser(
  email: string,
  options: Options & { name?: string; admin?: boolean },
): Promise<void> {
  const input = check(NewUser, {
    email,
    userName: options.name ?? email.split('@')[0],
    // With passwords off, nobody is to know it.
    password: readSettings(process.env).passwordLogin ? await askPassword() : randomUUID(),
    role: options.admin ? 'admin' : 'user',
  })
  const user = await withDatabase((app) => app.users.create(OPERATOR, input), { mayBeNew: true })
  print(options, user, `Created the ${user.role} ${user.email}`)
}

export async function resetPassword(email: string, options: Options): Promise<void> {
  const change = check(UserChange, { password: await askPassword(), disabled: false })
  const user = await withDatabase(async ({ users }) =>
    users.update(OPERATOR, (await users.withEmail(OPERATOR, email)).id, change),
  )
  print(options, user, `${user.email} has a new password, and is signed out everywhere`)
}

export async function resetFactors(email: string, options: Options): Promise<void> {
  const user = await withDatabase(async ({ users, factors }) => {
    await factors.reset(OPERATOR, (await users.withEmail(OPERATOR, email)).id)
    return users.withEmail(OPERATOR, email)
  })
  print(options, user, `${user.email} has no second factor now, and is signed out everywhere`)
}

export async function signInLink(email: string, options: Options): Promise<void> {
  const link = await withDatabase(async ({ users, recovery }) =>
    recovery.entryLink(OPERATOR, (await users.withEmail(OPERATOR, email)).id),
  )
  print(options, link, link.url)
}

interface KeyOptions extends Options {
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
  options: Options & { workspace?: string },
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

export async function revokeKey(id: string, options: Options): Promise<void> {
  check(IdParams, { id })
  await withDatabase(({ keys }) => keys.remove(OPERATOR, id))
  print(options, { id }, `Revoked the key ${id}`)
}

export async function backUpTo(path: string, options: Options): Promise<void> {
  const target = path === '-' ? binaryOutput() : path
  const counts = await withDatabase(({ database }) => backUp(database.db, target))
  const rows = table(Object.entries(counts))
  if (path === '-') console.error(options.json ? JSON.stringify(counts) : rows)
  else print(options, counts, `${rows}\nWrote ${path}`)
}

export async function restoreFrom(path: string, options: Options): Promise<void> {
  const report = (progress: string) => console.error(printable(progress))
  const fill = async ({ database }: FastifyInstance) =>
    restore(database.db, path === '-' ? await inputAsFile() : path, report)
  const { counts, notes } = await withDatabase(fill, {
    mayBeNew: true,
    forRestore: true,
  })
  print(
    options,
    { ...counts, ...(notes.length > 0 && { notes }) },
    [
      table(Object.entries(counts)),
      ...notes.map(printable),
      `Restored ${path === '-' ? 'standard input' : path}`,
    ].join('\n'),
  )
}

export async function setAsideBatches(options: Options & { retry?: boolean }): Promise<void> {
  if (options.retry) {
    const retried = await withDatabase(({ database }) => createSetAside(database.db).retry())
    return print(options, { retried }, `Batches that wait to be counted again: ${retried}`)
  }
  const items = await withDatabase(({ database }) => createSetAside(database.db).list())
  const rows = items.map(({ id, setAsideAt, visits, reason }) => [id, setAsideAt, visits, reason])
  print(
    options,
    { items },
    items.length > 0
      ? table([['Batch', 'Set aside', 'Visits', 'Reason'], ...rows])
      : 'No visits are set aside',
  )
}

export async function shardCollections(options: Options): Promise<void> {
  const names = await withDatabase(({ database }) => shard(database))
  print(
    options,
    names,
    names.length > 0 ? `Sharded ${names.join(', ')}` : 'The collections are sharded already',
  )
}
