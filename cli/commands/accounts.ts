import { program } from 'commander'
import { command } from './options.js'
import { onDemand } from './on-demand.js'

const users = () => import('../database/users.js')
const keys = () => import('../database/keys.js')

export function addUserCommands(): void {
  const user = program
    .command('user')
    .description('manage accounts in the database; passwords are asked for, or read from standard input')
  command(user, 'create <email>', 'create an account')
    .option('--name <name>', 'its user name')
    .option('--admin', 'make it an admin')
    .action(onDemand(users, 'createUser'))
  command(user, 'reset-password <email>', 'set a new password, and enable the account').action(
    onDemand(users, 'resetPassword'),
  )
  command(
    user,
    'reset-factors <email>',
    'remove its passkeys and authenticator app, if they are lost',
  ).action(onDemand(users, 'resetFactors'))

  command(user, 'sign-in <email>', 'make a link that signs in once, with no password').action(
    onDemand(users, 'signInLink'),
  )
}

export function addKeyCommands(): void {
  const key = program.command('key').description('manage API keys in the database')
  const newKey = (usage: string, description: string) =>
    command(key, usage, description)
      .option('--name <name>', 'what it is for', 'Command line')
      .option('--scopes <list>', 'any of read,write,admin,create,conversions')
      .option('--expires <time>', 'an ISO 8601 time')
  newKey('create <email>', 'create a key for an account')
    .option('--workspace <id>', 'the only workspace that it works in')
    .action(onDemand(keys, 'createKey'))
  newKey('create-service <workspace>', 'create a key that belongs to a workspace, and to no account')
    .option('--role <role>', 'viewer, editor or owner')
    .action(onDemand(keys, 'createServiceKey'))
  command(key, 'list [email]', "list everyone's keys, or one account's")
    .option('--workspace <id>', 'only those that are bound to this workspace')
    .action(onDemand(keys, 'listKeys'))
  command(key, 'revoke <id>', 'revoke a key').action(onDemand(keys, 'revokeKey'))
}
