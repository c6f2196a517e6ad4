// Runs the tap files with one mongod for all. Arguments name folders or files; the slow suites run only when named.
// Each file runs under plain node: tap's own runner puts its loaders into every process that a test starts,
// so the service under test would not be the one that users run, and would take twice as long to start.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readdirSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { parseArgs } from 'node:util'
import pLimit from 'p-limit'
import { startMongod } from './support/mongod.js'

const SLOW = /^test[\\/](faults|browser|package|long)[\\/]/
/** A third of the suite's time. `--heavy=skip` leaves them out, and `--heavy=only` runs them alone. */
const HEAVY =
  /[\\/](moving|round-trip|commands|from-shlink|rollups|sizes|model|short|qr|torn-backups|scheduled-backups|stranding|subjects)\.test\.js$/
const isChosen = (file) => !values.heavy || HEAVY.test(file) === (values.heavy === 'only')
const testsIn = (path) =>
  statSync(path).isFile()
    ? [path]
    : readdirSync(path, { recursive: true })
        .filter((file) => file.endsWith('.test.js'))
        .map((file) => join(path, file))

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    jobs: { type: 'string', default: '3' },
    heavy: { type: 'string' },
    grep: { type: 'string' },
    minutes: { type: 'string', default: '5' },
  },
})
const files =
  positionals.length > 0
    ? positionals.flatMap(testsIn)
    : ['test', 'examples'].flatMap(testsIn).filter((file) => !SLOW.test(file) && isChosen(file))

const seconds = Number(values.minutes) * 60
const mongod = await startMongod()
const env = {
  ...process.env,
  TEST_MONGODB_URL: mongod.url,
  TAP_TIMEOUT: String(seconds),
  TAP_GREP: values.grep,
}
const counts = { passed: 0, failed: 0 }

/** Prints the file's result and every failure in full. True if it passed. */
async function run(file) {
  const startedAt = Date.now()
  const child = spawn(process.execPath, [file], {
    env,
    stdio: ['ignore', 'pipe', 'inherit'],
    // tap's own time limit cannot end a file that never yields.
    timeout: (seconds + 30) * 1000,
    killSignal: 'SIGKILL',
  })
  const ended = once(child, 'close')
  const failures = []
  let inFailure = false
  let finished = false
  for await (const line of createInterface(child.stdout)) {
    const [result, not] = /^ *(not )?ok \d+/.exec(line) ?? []
    if (result) {
      inFailure = Boolean(not)
      if (!/# (time=|SKIP)/.test(line)) counts[not ? 'failed' : 'passed']++
    }
    if (inFailure && !/^\s*(# Subtest|1\.\.|$)/.test(line)) failures.push(line)
    if (/^\s*\.\.\.$/.test(line)) inFailure = false
    finished ||= /^1\.\.[1-9]/.test(line)
  }
  const [code] = await ended
  const passed = code === 0 && finished && failures.length === 0
  const took = ((Date.now() - startedAt) / 1000).toFixed(1)
  console.log([...failures, `${passed ? 'ok' : 'not ok'} ${file} (${took} s)`].join('\n'))
  return passed
}

const limit = pLimit(Number(values.jobs))
const results = await Promise.all(files.map((file) => limit(run, file)))
await mongod.stop()
const failedFiles = results.filter((passed) => !passed).length
console.log(
  `${counts.passed} passed, ${counts.failed} failed; ${failedFiles} of ${files.length} files failed`,
)
process.exit(failedFiles === 0 && files.length > 0 ? 0 : 1)
