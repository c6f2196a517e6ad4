import { randomUUID } from 'node:crypto'
import { createInterface } from 'node:readline/promises'
import { Writable } from 'node:stream'
import { text } from 'node:stream/consumers'
import { OPERATOR } from '../../plugins/features/access/caller.js'
import { readSettings } from '../../plugins/platform/settings.js'
import { check } from '../../plugins/platform/validation.js'
import { NewUser, UserChange } from '../../schemas/accounts.js'
import { CommandError, EXIT, type OutputOptions, print } from '../output.js'
import { withDatabase } from './open.js'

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
  options: OutputOptions & { name?: string; admin?: boolean },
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

export async function resetPassword(email: string, options: OutputOptions): Promise<void> {
  const change = check(UserChange, { password: await askPassword(), disabled: false })
  const user = await withDatabase(async ({ users }) =>
    users.update(OPERATOR, (await users.withEmail(OPERATOR, email)).id, change),
  )
  print(options, user, `${user.email} has a new password, and is signed out everywhere`)
}

export async function resetFactors(email: string, options: OutputOptions): Promise<void> {
  const user = await withDatabase(async ({ users, factors }) => {
    await factors.reset(OPERATOR, (await users.withEmail(OPERATOR, email)).id)
    return users.withEmail(OPERATOR, email)
  })
  print(options, user, `${user.email} has no second factor now, and is signed out everywhere`)
}

export async function signInLink(email: string, options: OutputOptions): Promise<void> {
  const link = await withDatabase(async ({ users, recovery }) =>
    recovery.entryLink(OPERATOR, (await users.withEmail(OPERATOR, email)).id),
  )
  print(options, link, link.url)
}
