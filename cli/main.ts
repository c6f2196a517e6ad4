#!/usr/bin/env node
import { type Command, CommanderError, InvalidArgumentError, Option, program } from 'commander'
import { version } from '../plugins/platform/package-path.js'
import { StartupError } from '../plugins/platform/service.js'
import { loadEnvFile } from '../plugins/platform/settings.js'
import { HttpError } from '../plugins/platform/status-pages/errors.js'
import type { ErrorBody } from '../schemas/primitives.js'
import { abuseReports, blockReported, dismissReports } from './abuse-reports.js'
import type { Connection } from './client.js'
import { audit, changes, history, trash, undelete, undo } from './history.js'
import { importFromShlink } from './shlink/pull.js'
import { alias, list, rename, shorten } from './links.js'
import { conversions, refund, withdraw } from './conversions.js'
import { share, stats } from './stats.js'
import { localUrl, readOptionFiles } from './option-files.js'
import { CommandError, endProgress, EXIT, printable } from './output.js'
import { exportFile, importFile } from './transfer.js'
import { invite, workspaces } from './workspaces.js'
import { confirmWebhook, webhooks } from './webhooks.js'
import { qr } from './qr.js'
import { userData } from './user-data.js'

loadEnvFile()

type Database = typeof import('./database.js')

/** Loaded on demand, so that commands over HTTP start quickly. */
const direct =
  (name: keyof Database) =>
  async (...args: unknown[]): Promise<void> =>
    Reflect.apply((await import('./database.js'))[name], undefined, args) as Promise<void>

function count(text: string): number {
  if (!/^[1-9]\d{0,14}$/.test(text)) throw new InvalidArgumentError('It must be a whole number above zero.')
  return Number(text)
}

const command = (parent: Command, usage: string, description: string) =>
  parent.command(usage).description(description).option('--json', 'print JSON')

const connected = (usage: string, description: string) =>
  command(program, usage, description)
    .addOption(
      new Option('--url <url>', "the service's address")
        .env('WAYPOST_URL')
        .default(localUrl(process.env.PORT)),
    )
    .addOption(new Option('--key <key>', 'an API key').env('WAYPOST_KEY'))
    .addOption(
      new Option('--workspace <id>', 'a workspace other than your personal one').env('WAYPOST_WORKSPACE'),
    )

const another = (value: string, before: string[] = []) => [...before, value]

const remote = (usage: string, description: string) =>
  connected(usage, description).option('--domain <host>', "the links' domain")

const filtered = (usage: string, description: string) =>
  remote(usage, description)
    .option('--from <time>', 'from this ISO 8601 time')
    .option('--to <time>', 'up to this ISO 8601 time')
    .option('--all', "everyone's links, for admins")

const searched = (usage: string, description: string) =>
  filtered(usage, description)
    .option('--tag <name>', 'only links with this tag; may be repeated', another)
    .option('--find <words>', 'only links with words that start like these, in any order')
    .option('--search <text>', 'only links with exactly this text in the code, URL or title')
    .option('--status <state>', 'active, scheduled, ended, disabled or blocked')
    .option('--health <state>', 'ok, broken or unknown')
    .option(
      '--outside-hosts <host>',
      'only links that lead elsewhere than this host; may be repeated',
      another,
    )
    .option('--not-tag <name>', 'only links without this tag; may be repeated', another)
    .option('--unvisited-since <time>', 'only links with no visit from this ISO 8601 time on')

program
  .name('waypost')
  .description('A self-hosted link shortener')
  .version(version)
  .exitOverride()
  .hook('preAction', (_program, chosen) => readOptionFiles(chosen))
  .addHelpText(
    'after',
    '\nExit codes: 0 done, 1 failed, 2 wrong usage, 3 credentials refused, 4 service unreachable, 5 some rows failed, 6 sync --check found a difference',
  )

program
  .command('serve')
  .description('run the service, with settings from the environment or .env')
  .action(async () => void (await (await import('./serve.js')).serve()))

command(program, 'check', 'try the settings, the database and the providers, and say what to mend').action(
  async (options: { json?: boolean }) => (await import('./check/index.js')).checkSetup(options),
)

remote('shorten <destination>', 'make a short link')
  .option('--code <code>', 'choose the code')
  .option('--title <text>', 'give it a title')
  .option('--tag <name>', 'add a tag; may be repeated', another)
  .option('--notes <text>', 'add notes for your team')
  .option('--expires <time>', 'end it at this ISO 8601 time')
  .option('--max-visits <number>', 'end it after this many visits', count)
  .option('--confirm', 'open it only with a button, so that no mail scanner spends it')
  .option('--forward-path', 'pass the path after the code on')
  .option('--track-conversions', 'add a click id to the destination')
  .action(shorten)

remote('rename <code> [new-code]', "change a link's address, and keep the old one working")
  .option('--to-domain <host>', 'put it on this domain')
  .action(rename)

remote('alias <code> [alias]', "list a link's other addresses, or give it one more")
  .option('--on <host>', "the alias's domain, if it is not the link's")
  .option('--remove', 'take this alias away instead')
  .action(alias)

searched('list', 'list links')
  .option('--sort <order>', 'createdAt, updatedAt or visits, with - in front for descending')
  .option('--limit <number>', 'how many', count, 50)
  .action(list)

const viewed = (about: Command) =>
  about
    .option('--interval <unit>', 'hour, day or month')
    .option('--timezone <name>', 'an IANA time zone')
    .option('--bots <choice>', 'include, exclude or only')
    .option('--country <code>', 'only visits from this country')
    .option('--region <name>', 'only visits from this region')
    .option('--city <name>', 'only visits from this city')
    .option('--source <name>', 'only visits from this service, such as Facebook')
    .option('--referrer <host>', 'only visits from this host, or direct')
    .option('--device <name>', 'only visits with this kind of device')
    .option('--browser <name>', 'only visits with this browser')
    .option('--os <name>', 'only visits with this system')
    .option('--channel <name>', 'link or qr')
    .option('--destination <url>', 'only visits that were sent there')
    .option('--address <address>', "only visits by this one of a link's addresses, such as /menu")
    .option('--utm-source <name>', 'only visits with this utm_source')
    .option('--utm-medium <name>', 'only visits with this utm_medium')
    .option('--utm-campaign <name>', 'only visits with this utm_campaign')
    .option('--utm-term <name>', 'only visits with this utm_term')
    .option('--utm-content <name>', 'only visits with this utm_content')
    .option('--goal <name>', 'only conversions with this name')

viewed(filtered('stats [code]', 'show the statistics of a link, a tag or the workspace'))
  .option('--tag <name>', 'only links with this tag')
  .option('--compare', 'also show the period before')
  .option('--rank-tags', 'rank tags even if many links were visited')
  .option('--csv', 'print every table as CSV')
  .action(stats)

viewed(remote('share <name>', 'make a report that anyone with its address can read'))
  .option('--code <code>', 'of this link alone')
  .option('--tag <name>', 'of the links with this tag')
  .option('--days <number>', 'of today and the days before it', count)
  .option('--from <time>', 'from this ISO 8601 time')
  .option('--to <time>', 'up to this ISO 8601 time')
  .addOption(new Option('--password <password>', 'ask its readers for this').env('WAYPOST_REPORT_PASSWORD'))
  .option('--expires <time>', 'end it at this ISO 8601 time')
  .action(share)

remote('conversions [code]', 'list the conversions of a link or the workspace, newest first')
  .option('--name <name>', 'only those with this name')
  .option('--external-id <id>', 'only those with this external id')
  .option('--limit <number>', 'how many', count, 50)
  .action(conversions)
connected('refund <id>', "lower a conversion's value")
  .requiredOption('--value <number>', 'by this much, in minor units such as cents', count)
  .option('--external-id <id>', 'with it, a repeat changes nothing')
  .action(refund)
connected('withdraw <id>', 'withdraw a conversion, so that it can be reported again').action(withdraw)

remote('history [code]', 'show who changed a link, or anything in the workspace')
  .option('--limit <number>', 'how many', count, 50)
  .action(history)

connected('audit [file]', 'write the audit log as CSV, to a file or standard output')
  .option('--actor <id>', 'only what this user did')
  .option('--action <action>', 'only this action, such as deleted or sign-in-failed')
  .option('--type <type>', 'only entries about this, such as link, user or key')
  .option('--from <time>', 'from this ISO 8601 time')
  .option('--to <time>', 'up to this ISO 8601 time')
  .option('--all', "the whole service's, for admins")
  .action(audit)

connected('user-data [file]', 'write all that is kept about you as JSON, to a file or standard output')
  .option('--user <id or email>', 'about this user instead, for admins')
  .action(userData)

connected('changes', 'list the bulk changes that can be undone')
  .option('--limit <number>', 'how many', count, 50)
  .action(changes)
connected('undo <id>', 'undo a bulk change').action(undo)

connected('trash', 'list deleted links')
  .option('--search <words>', 'only links with words that start like these')
  .option('--limit <number>', 'how many', count, 50)
  .action(trash)
connected('undelete <id>', 'bring a link back from the trash').action(undelete)

connected('workspaces', 'list your workspaces and their ids').action(workspaces)
connected('webhooks', 'list the webhooks, and how their deliveries go').action(webhooks)
connected('confirm-webhook <id>', 'let a paused webhook send again, with what waits').action(confirmWebhook)
connected('abuse-reports', 'list the links that the public has reported, for admins')
  .option('--state <state>', 'open, blocked or dismissed')
  .action(abuseReports)
connected('block-reported <ids...>', 'block reported links')
  .option('--reason <text>', "what the links' workspaces are told")
  .action(blockReported)
connected('dismiss-reports <ids...>', 'dismiss the reports of these links').action(dismissReports)
connected('invite <email>', 'make an invitation, and email it where email is set up')
  .option('--no-send', 'only print its link')
  .option('--role <role>', 'viewer, editor or owner')
  .action(invite)

remote('import [file]', 'import links from a file, from standard input (-), or from a running Shlink')
  .option('--from-shlink <url>', 'pull links, rules and visits from this Shlink')
  .addOption(new Option('--shlink-key <key>', "that Shlink's API key").env('SHLINK_API_KEY'))
  .option('--dry-run', 'report, and write nothing')
  .option('--on-conflict <choice>', 'skip or overwrite a code that leads elsewhere')
  .option('--date-order <order>', 'dmy or mdy')
  .option('--delimiter <name>', 'comma, semicolon, tab or none')
  .option('--url-column <column>', 'the heading or number of the destinations')
  .option('--code-column <column>', 'the heading or number of the codes, or none')
  .option('--columns <json>', 'what columns are, such as {"Ref":"code","Owner":null}')
  .option('--encoding <label>', "the file's encoding, such as windows-1251")
  .option('--timezone <name>', 'the IANA time zone of dates that name none')
  .option('--unknown-domains <choice>', 'for short URLs on other hosts: default, add or refuse')
  .option('--problems <file>', 'write the failed rows to this CSV, to mend and import again')
  .action(
    (
      file: string | undefined,
      { fromShlink, shlinkKey, ...options }: Connection & { fromShlink?: string; shlinkKey?: string },
    ) => {
      if (file && !fromShlink) return importFile(file, options)
      if (file || !fromShlink || !shlinkKey)
        throw new CommandError(
          'Name either a file, or --from-shlink with its key in SHLINK_API_KEY',
          EXIT.usage,
        )
      return importFromShlink({ url: fromShlink, key: shlinkKey }, options)
    },
  )

connected('sync <file>', 'make the links that a YAML or JSON file manages equal to it')
  .option('--dry-run', 'print the difference, and change nothing')
  .option('--check', 'the same, and exit with 6 if there is one')
  .option('--prune', 'put managed links that the file no longer has in the trash')
  .option('--adopt', "take over links that exist, and are not yet this file's")
  .option('--name <name>', "what the file is known by; its repository and path unless it has a 'name'")
  .action(async (file: string, options: Connection) =>
    (await import('./sync/index.js')).syncFile(file, options),
  )

searched('export [file]', 'export links to a file or standard output')
  .option('--format <format>', "csv, ndjson, or yaml for sync; by the file's name unless given")
  .action(exportFile)

searched('qr <file>', "write links' QR codes to a ZIP")
  .option('--format <format>', 'svg or png')
  .option('--size <pixels>', 'their width', count)
  .option('--color <hex>', 'such as 0b6b57')
  .option('--background <hex>', 'such as ffffff')
  .option('--margin <modules>', 'the quiet zone')
  .option('--level <letter>', 'of error correction: L, M, Q or H')
  .option('--logo', "put the operator's logo in the middle")
  .option('--track', 'count their visits under the channel qr')
  .action(qr)

const user = program
  .command('user')
  .description('manage accounts in the database; passwords are asked for, or read from standard input')
command(user, 'create <email>', 'create an account')
  .option('--name <name>', 'its user name')
  .option('--admin', 'make it an admin')
  .action(direct('createUser'))
command(user, 'reset-password <email>', 'set a new password, and enable the account').action(
  direct('resetPassword'),
)
command(user, 'reset-factors <email>', 'remove its passkeys and authenticator app, if they are lost').action(
  direct('resetFactors'),
)

command(user, 'sign-in <email>', 'make a link that signs in once, with no password').action(
  direct('signInLink'),
)

const key = program.command('key').description('manage API keys in the database')
const newKey = (usage: string, description: string) =>
  command(key, usage, description)
    .option('--name <name>', 'what it is for', 'Command line')
    .option('--scopes <list>', 'any of read,write,admin,create,conversions')
    .option('--expires <time>', 'an ISO 8601 time')
newKey('create <email>', 'create a key for an account')
  .option('--workspace <id>', 'the only workspace that it works in')
  .action(direct('createKey'))
newKey('create-service <workspace>', 'create a key that belongs to a workspace, and to no account')
  .option('--role <role>', 'viewer, editor or owner')
  .action(direct('createServiceKey'))
command(key, 'list [email]', "list everyone's keys, or one account's")
  .option('--workspace <id>', 'only those that are bound to this workspace')
  .action(direct('listKeys'))
command(key, 'revoke <id>', 'revoke a key').action(direct('revokeKey'))

command(program, 'backup <file>', 'write everything stored to one file, or with - to standard output').action(
  direct('backUpTo'),
)
command(
  program,
  'restore <file>',
  'fill an empty database from a backup, or with - from standard input',
).action(direct('restoreFrom'))
command(
  program,
  'verify-backup <file>',
  'read a whole backup, or with - standard input, and restore nothing',
).action(async (file: string, options: { json?: boolean }) =>
  (await import('./verify-backup.js')).verifyBackup(file, options),
)
command(program, 'set-aside', 'list the batches of visits that could not be counted')
  .option('--retry', 'have the service try them all again')
  .action(direct('setAsideBatches'))
command(program, 'shard', 'shard the collections of the cluster at MONGODB_URL').action(
  direct('shardCollections'),
)

// A closed pipe, as after `| head`, is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) =>
  process.exit(error.code === 'EPIPE' ? 0 : EXIT.failed),
)

try {
  await program.parseAsync()
} catch (error) {
  if (error instanceof CommanderError) process.exit(error.exitCode && EXIT.usage)
  const isExpected =
    error instanceof CommandError || error instanceof HttpError || error instanceof StartupError
  if (!(error instanceof Error) || !(isExpected || 'code' in error)) throw error
  endProgress()
  const body = error instanceof CommandError ? error.body : error instanceof HttpError ? error : undefined
  // The service names an option as its query does.
  const option = (body as Partial<ErrorBody> | undefined)?.errors?.[0]?.field
  const flag = program.commands
    .flatMap(({ options }) => options)
    .find((known) => known.attributeName() === option)?.long
  const message =
    option && flag && flag !== `--${option}` ? error.message.replaceAll(option, flag) : error.message
  console.error(
    process.argv.includes('--json')
      ? JSON.stringify(body ?? { message })
      : error instanceof StartupError
        ? message
        : printable(message),
  )
  process.exit(error instanceof CommandError ? error.exitCode : EXIT.failed)
}
