import { audit, changes, history, trash, undelete, undo } from '../history.js'
import { userData } from '../user-data.js'
import { connected, count, remote } from './options.js'

export function addHistoryCommands(): void {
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
}
