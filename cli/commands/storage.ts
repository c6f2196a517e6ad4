import { program } from 'commander'
import { command } from './options.js'
import { onDemand } from './on-demand.js'

const backups = () => import('../database/backups.js')

export function addStorageCommands(): void {
  command(
    program,
    'backup <file>',
    'write everything stored to one file, or with - to standard output',
  ).action(onDemand(backups, 'backUpTo'))
  command(
    program,
    'restore <file>',
    'fill an empty database from a backup, or with - from standard input',
  ).action(onDemand(backups, 'restoreFrom'))
  command(
    program,
    'verify-backup <file>',
    'read a whole backup, or with - standard input, and restore nothing',
  ).action(async (file: string, options: { json?: boolean }) =>
    (await import('../verify-backup.js')).verifyBackup(file, options),
  )
  command(program, 'set-aside', 'list the batches of visits that could not be counted')
    .option('--retry', 'have the service try them all again')
    .action(onDemand(() => import('../database/set-aside.js'), 'setAsideBatches'))
  command(program, 'shard', 'shard the collections of the cluster at MONGODB_URL').action(
    onDemand(() => import('../database/shard.js'), 'shardCollections'),
  )
}
