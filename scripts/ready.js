// Installs and builds when needed, so that one command is enough on a fresh clone.
import { execSync } from 'node:child_process'
import { existsSync, readdirSync, statSync } from 'node:fs'
import { join } from 'node:path'

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0
const run = (command) => execSync(command, { stdio: 'inherit' })

const sources = ['plugins', 'routes', 'schemas', 'cli', 'exports', 'web', 'public', 'examples']
  .filter((folder) => existsSync(folder))
  .flatMap((folder) => readdirSync(folder, { recursive: true }).map((file) => join(folder, file)))
  .concat(readdirSync('.').filter((file) => file.endsWith('.ts')))

if (changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json')) {
  run('npm ci --include=dev --no-audit --no-fund --loglevel=error')
}
const builtAt = changedAt('dist/.built')
if (sources.some((file) => changedAt(file) > builtAt)) run('node scripts/build.js')
