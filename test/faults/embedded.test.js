import { chmodSync, readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { findMongod } from '../../dist/plugins/platform/mongo/binary.js'
import { isRunning } from '../../dist/plugins/platform/processes.js'
import { embeddedPid, scratchFolder } from '../support/mongod.js'
import { runCli, startProcess } from '../support/process.js'
import { eventually } from '../support/service.js'

const shorten = async ({ anyone }) =>
  (await anyone.post('/v1/url', { url: `a.example/${Math.random()}` })).status

function script(text) {
  const path = join(scratchFolder(), 'mongod')
  writeFileSync(path, `#!/bin/sh\n${text}\n`)
  chmodSync(path, 0o755)
  return path
}

t.test('the embedded database lives until the last process that uses it leaves', async (t) => {
  const cwd = scratchFolder()
  const [first, second] = await Promise.all([1, 2].map(() => startProcess(t, {}, { cwd })))
  const third = await startProcess(t, {}, { cwd })
  const mongod = embeddedPid(cwd)
  await first.stop()
  await second.stop('SIGKILL')
  t.equal((await runCli(['backup', 'a.backup'], {}, { cwd })).code, 0)
  t.equal(await shorten(third), 201)
  t.equal(embeddedPid(cwd), mongod, 'it was never stopped')

  process.kill(mongod, 'SIGKILL')
  await eventually(async () => !isRunning(mongod) && (await shorten(third)) === 201, 30_000)
  const restarted = embeddedPid(cwd)
  await third.stop()
  t.notOk(isRunning(restarted), 'whoever is left starts it again, and stops it')
})

t.test('a service that starts during a command keeps the database when the command ends', async (t) => {
  const cwd = scratchFolder()
  await runCli(['user', 'create', 'a@example.com'], {}, { cwd, input: 'long enough' })
  const [backup, service] = await Promise.all([
    runCli(['backup', 'a.backup'], {}, { cwd }),
    startProcess(t, {}, { cwd }),
  ])
  t.strictSame([backup.code, await shorten(service)], [0, 201])
})

t.test('a mongod that keeps dying is explained', async (t) => {
  const version = '[ "$1" = --version ] && echo "db version v8.0.17" && exit'
  const serve = (text) => runCli(['serve'], { MONGOD_PATH: script(text) })
  t.matchStrict(await serve('kill -ILL $$'), { code: 1, stderr: /processor lacks.*AVX/ })
  t.matchStrict(await serve(`${version}\necho '{"s":"F","msg":"See SERVER-121912"}' > "$4"; exit 1`), {
    code: 1,
    stderr: /did not start.*Linux 6\.19 to 7\.0\.13/,
  })

  const cwd = scratchFolder()
  const { path } = await findMongod(process.env.MONGOD_PATH)
  const service = await startProcess(t, { MONGOD_PATH: path }, { cwd })
  for (let ends = 0; ends < 3; ends++) {
    const pid = embeddedPid(cwd)
    process.kill(pid, 'SIGKILL')
    await eventually(async () => !isRunning(pid) && (await shorten(service)) === 201, 30_000)
    // Until the service has taken note of the new process.
    await eventually(() => !readdirSync(join(cwd, 'data/sharers')).some((name) => name.endsWith('acts')))
  }
  t.matchStrict(service.seen.stdout, /keeps ending.*lack of memory/)
})
