import type { Command } from 'commander'
import { settingIn } from '../plugins/platform/setting-files.js'

export const localUrl = (port: string | undefined): string => `http://127.0.0.1:${port || 3000}`

/** Lets `<NAME>_FILE` stand in for each environment variable that the command's options read. A flag still wins. */
export function readOptionFiles(command: Command): void {
  for (const option of command.options) {
    const name = option.attributeName()
    if (!option.envVar || command.getOptionValueSource(name) === 'cli') continue
    const value = settingIn(process.env, option.envVar)
    if (value !== undefined) command.setOptionValueWithSource(name, value, 'env')
    else if (option.envVar === 'WAYPOST_URL' && command.getOptionValueSource(name) === 'default')
      command.setOptionValueWithSource(name, localUrl(settingIn(process.env, 'PORT')), 'default')
  }
}
