// The options that several commands share.
import { type Command, InvalidArgumentError, Option, program } from 'commander'
import { localUrl } from '../option-files.js'

export function count(text: string): number {
  if (!/^[1-9]\d{0,14}$/.test(text)) throw new InvalidArgumentError('It must be a whole number above zero.')
  return Number(text)
}

export const command = (parent: Command, usage: string, description: string) =>
  parent.command(usage).description(description).option('--json', 'print JSON')

export const connected = (usage: string, description: string) =>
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

export const another = (value: string, before: string[] = []) => [...before, value]

export const remote = (usage: string, description: string) =>
  connected(usage, description).option('--domain <host>', "the links' domain")

export const filtered = (usage: string, description: string) =>
  remote(usage, description)
    .option('--from <time>', 'from this ISO 8601 time')
    .option('--to <time>', 'up to this ISO 8601 time')
    .option('--all', "everyone's links, for admins")

export const searched = (usage: string, description: string) =>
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
