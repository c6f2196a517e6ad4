// `waypost check`: tries what the settings name, and says what to mend. It migrates and stores nothing.
import { firstAdminIn } from '../../plugins/features/accounts/new-users.js'
import { type Env, readSettings, SettingError, type Settings } from '../../plugins/platform/settings.js'
import { EXIT, print, table } from '../output.js'
import { checkBackupDir } from './backups.js'
import { checkDatabase } from './database.js'
import { checkBrand, checkCountryData, checkDataDir } from './files.js'
import { asProblem, type Finding, type Findings, ok } from './findings.js'
import { checkMail } from './mail.js'
import { checkClientAddress, checkHost, checkProxies, checkPublicUrl } from './network.js'
import { checkProvider, checkProviderList } from './providers.js'

type Check = [subject: string, findings: Findings]

/** A setting may come from its file, and the admin's email and password are refused without each other. */
const isPartOf = (name: string, key: string) =>
  [name, `${name}_FILE`].includes(key.toUpperCase()) ||
  [name, key].every((part) => /^ADMIN_(EMAIL|PASSWORD)(_FILE)?$/.test(part))

/** The start stops at the first bad setting. Leaving each one out in turn finds the rest. */
function* badSettings(env: Env): Generator<Finding> {
  try {
    firstAdminIn(readSettings(env))
  } catch (error) {
    yield asProblem(error)
    const name = error instanceof SettingError ? error.setting : ''
    const others = Object.entries(env).filter(([key]) => !isPartOf(name, key))
    if (others.length < Object.keys(env).length) yield* badSettings(Object.fromEntries(others))
  }
}

const checksOf = (settings: Settings): Check[] => [
  ['settings', [ok('Every value is valid')]],
  ['database', checkDatabase(settings)],
  ['DATA_DIR', checkDataDir(settings)],
  ['BACKUP_DIR', checkBackupDir(settings)],
  ['HOST', checkHost(settings)],
  ['PUBLIC_URL', checkPublicUrl(settings)],
  ['client address', checkClientAddress(settings)],
  ['proxy', checkProxies(settings)],
  ['BRAND_DIR', checkBrand(settings)],
  ['GEO_DATABASE', checkCountryData(settings)],
  ['SMTP_URL', checkMail(settings)],
  ['sign-in', checkProviderList(settings)],
  ...settings.jwt.providers.map((provider): Check => [
    `provider ${provider.name}`,
    checkProvider(provider, settings),
  ]),
]

async function run([subject, findings]: Check) {
  const found: Finding[] = []
  try {
    for await (const finding of findings) found.push(finding)
  } catch (error) {
    found.push(asProblem(error))
  }
  return found.map((finding) => ({ subject, ...finding }))
}

export async function checkSetup(options: { json?: boolean }): Promise<void> {
  // Through `exit`, so that the embedded database stops unless others use it.
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(130))
  const bad = [...badSettings(process.env)]
  const planned: Check[] = bad.length > 0 ? [['settings', bad]] : checksOf(readSettings(process.env))
  const checks = (await Promise.all(planned.map(run))).flat()
  const count = (wanted: Finding['status']) => checks.filter(({ status }) => status === wanted).length
  const rest = bad.length > 0 ? ' Nothing else is tried until the settings are valid.' : ''
  print(
    options,
    { ok: count('problem') === 0, checks },
    `${table(checks.map(({ status, subject, message }) => [status, subject, message]))}\n\nProblems: ${count('problem')}. Warnings: ${count('warning')}.${rest}`,
  )
  if (count('problem') > 0) process.exitCode = EXIT.failed
}
