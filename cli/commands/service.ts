import { program } from 'commander'
import { command } from './options.js'

export function addServiceCommands(): void {
  program
    .command('serve')
    .description('run the service, with settings from the environment or .env')
    .action(async () => void (await (await import('../serve.js')).serve()))

  command(program, 'check', 'try the settings, the database and the providers, and say what to mend').action(
    async (options: { json?: boolean }) => (await import('../check/index.js')).checkSetup(options),
  )
}
