// Runs tap with one mongod for all files. Arguments name folders or files; the slow suites run only when named.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, readdirSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { startMongod } from './support/mongod.js'

const SLOW = /^test[\\/](faults|browser|package)[\\/]/
const testsIn = (path) =>
  statSync(path).isFile()
    ? [path]
    : readdirSync(path, { recursive: true })
        .filter((file) => file.endsWith('.test.js'))
        .map((file) => join(path, file))

const flags = process.argv.slice(2).filter((arg) => arg.startsWith('-'))
const named = process.argv.slice(2).filter((arg) => !arg.startsWith('-'))
const files =
  named.length > 0
    ? named.flatMap(testsIn)
    : ['test', 'examples']
        .filter(existsSync)
        .flatMap(testsIn)
        .filter((file) => !SLOW.test(file))

const mongod = await startMongod()
const tap = spawn(
  process.execPath,
  ['node_modules/tap/dist/esm/run.mjs', '--reporter=tap', ...flags, ...files],
  {
    env: { ...process.env, TEST_MONGODB_URL: mongod.url },
    stdio: ['ignore', 'pipe', 'inherit'],
  },
)
const ended = once(tap, 'close')

// Each file's result, every failure in full, and a count of assertions.
const counts = { passed: 0, failed: 0 }
let inFailure = false
for await (const line of createInterface(tap.stdout)) {
  const [, indent, not] = /^( *)(not )?ok \d+/.exec(line) ?? []
  if (indent !== undefined) {
    inFailure = Boolean(not)
    if (!/# time=/.test(line) || (not && !indent)) counts[not ? 'failed' : 'passed']++
  }
  if (indent === '' || (inFailure && !/^\s*(# Subtest|1\.\.|$)/.test(line))) console.log(line)
  if (/^\s*\.\.\.$/.test(line)) inFailure = false
}
const [code] = await ended
await mongod.stop()
console.log(`${counts.passed} passed, ${counts.failed} failed`)
process.exit(code ?? 1)
