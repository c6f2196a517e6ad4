import { CommanderError, program } from 'commander'
import { StartupError } from '../plugins/platform/service.js'
import { HttpError } from '../plugins/platform/status-pages/errors.js'
import type { ErrorBody } from '../schemas/primitives.js'
import { CommandError, endProgress, EXIT, printable } from './output.js'

/** Says why a command failed, and ends the process. An error that nobody expected is thrown on. */
export function exitWithFailure(error: unknown): never {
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
