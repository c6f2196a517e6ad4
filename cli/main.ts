#!/usr/bin/env node
import { program } from 'commander'
import { version } from '../plugins/platform/package-path.js'
import { loadEnvFile } from '../plugins/platform/settings.js'
import { addKeyCommands, addUserCommands } from './commands/accounts.js'
import { addHistoryCommands } from './commands/history.js'
import { addLinkCommands } from './commands/links.js'
import { addServiceCommands } from './commands/service.js'
import { addStatsCommands } from './commands/stats.js'
import { addStorageCommands } from './commands/storage.js'
import { addTransferCommands } from './commands/transfer.js'
import { addWorkspaceCommands } from './commands/workspaces.js'
import { exitWithFailure } from './failure.js'
import { readOptionFiles } from './option-files.js'
import { EXIT } from './output.js'

loadEnvFile()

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

// The help lists them in this order.
addServiceCommands()
addLinkCommands()
addStatsCommands()
addHistoryCommands()
addWorkspaceCommands()
addTransferCommands()
addUserCommands()
addKeyCommands()
addStorageCommands()

// A closed pipe, as after `| head`, is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) =>
  process.exit(error.code === 'EPIPE' ? 0 : EXIT.failed),
)

try {
  await program.parseAsync()
} catch (error) {
  exitWithFailure(error)
}
