import { StartupError } from './service.js'

export class SettingError extends StartupError {
  constructor(
    readonly setting: string,
    message: string,
  ) {
    super(message)
  }
}

/** `name` may go on to say where in the setting. No message repeats a value, since it may be a secret. */
export const badSetting = (name: string, problem: string) =>
  new SettingError(name.replace(/ .*/s, ''), `The setting ${name} ${problem}`)
