import { alias, list, rename, shorten } from '../links.js'
import { another, count, remote, searched } from './options.js'

export function addLinkCommands(): void {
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
}
