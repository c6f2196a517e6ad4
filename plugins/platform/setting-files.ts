// Settings that come from files: `.env`, and `<SETTING>_FILE`.
import { isUtf8 } from 'node:buffer'
import { existsSync, readFileSync, statSync } from 'node:fs'
import { legacyHookDecode } from '@exodus/bytes/encoding.js'
import { parse } from 'dotenv'
import { badSetting, SettingError } from './setting-error.js'

export type Env = Record<string, string | undefined>

const MAX_BYTES = 2 ** 20
const CAUSES: Record<string, string> = {
  ENOENT: 'it does not exist',
  EACCES: 'this user may not read it',
}

/** A pipe, as from `<(pass show waypost)`, gives its bytes once, and the settings are read several times. */
const pipes = new Map<string, Buffer>()

const decoded = (bytes: Buffer) => legacyHookDecode(bytes, isUtf8(bytes) ? 'utf-8' : 'windows-1252')

/** No refusal gives the path: it may be the secret itself, set under the wrong name. */
function bytesAt(path: string, setting: string): Buffer {
  try {
    const file = statSync(path)
    if (file.isFIFO() || file.isSocket()) {
      const bytes = pipes.get(path) ?? readFileSync(path)
      pipes.set(path, bytes)
      return bytes
    }
    if (!file.isFile()) throw badSetting(setting, 'must name a file, not a folder or a device')
    if (file.size > MAX_BYTES) throw badSetting(setting, 'names a file of over 1 MB')
    return readFileSync(path)
  } catch (error) {
    if (error instanceof SettingError) throw error
    const { code = '' } = error as NodeJS.ErrnoException
    throw badSetting(setting, `names a file that cannot be read: ${CAUSES[code] ?? code}`)
  }
}

/** The setting's value, given itself or in the file that `<name>_FILE` names. An empty variable counts as unset. */
export function settingIn(source: Env, name: string): string | undefined {
  const setting = `${name}_FILE`
  const path = source[setting]
  if (!path) return source[name] || undefined
  if (source[name]) throw badSetting(setting, `and ${name} are both set; keep one of them`)
  const value = decoded(bytesAt(path, setting)).replace(/\r\n?/g, '\n').replace(/\n$/, '')
  // Taking it for unset would turn a secret that failed to arrive into a default.
  if (!value) throw badSetting(setting, 'names an empty file')
  if (value.includes('\0')) throw badSetting(setting, 'names a file that is not text; save it as UTF-8')
  return value
}

/** Adds `.env` to the environment, however an editor saved it. What is already set wins. */
export function loadEnvFile(path = '.env'): void {
  if (!existsSync(path)) return
  // Node's own parser loses the setting that follows a line of spaces.
  for (const [name, value] of Object.entries(parse(decoded(readFileSync(path))))) process.env[name] ??= value
}
