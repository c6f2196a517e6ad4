import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { readSettings } from '../../dist/plugins/platform/settings.js'
import { Environment } from '../../dist/schemas/settings.js'
import { freshDatabase, scratchFolder } from '../support/mongod.js'
import { CLI, freePort, launch, runCli, startProcess } from '../support/process.js'
import { signUp } from '../support/service.js'

const folder = scratchFolder()
let files = 0

function fileWith(content) {
  const path = join(folder, String(files++))
  writeFileSync(path, content)
  return path
}

const issuerIn = (content) => readSettings({ JWT_ISSUER_FILE: fileWith(content) }).jwt.issuer

t.test('a file reads alike however it was saved, and only one final line break is dropped', async (t) => {
  const text = ' grüne\nWorte '
  const windows = `\ufeff${text}\n`.replaceAll('\n', '\r\n')
  for (const content of [
    text,
    `${text}\n`,
    windows,
    Buffer.from(windows, 'utf16le'),
    Buffer.from(windows, 'utf16le').swap16(),
    Buffer.from(`${text}\n`.replaceAll('\n', '\r'), 'latin1'),
  ])
    t.equal(issuerIn(content), text)
  t.equal(issuerIn('word\n\n'), 'word\n')
})

t.test('numbers, switches and proxies are read from files, and checked as usual', async (t) => {
  const { port, allowSignup, proxies } = readSettings({
    PORT: '',
    PORT_FILE: fileWith('3123\n'),
    ALLOW_SIGNUP_FILE: fileWith('True\n'),
    HTTPS_PROXY_FILE: fileWith('http://a:b@proxy.example:3128\n'),
    HOST_FILE: '',
  })
  t.strictSame([port, allowSignup, proxies.httpsProxy], [3123, true, 'http://a:b@proxy.example:3128/'])
  t.throws(() => readSettings({ PORT_FILE: fileWith('none') }), /^The setting PORT /)
})

t.test('no setting may be given both ways', async (t) => {
  const path = fileWith('1')
  for (const name of Object.keys(Environment.properties))
    t.throws(() => readSettings({ [name]: '1', [`${name}_FILE`]: path }), {
      message: `The setting ${name}_FILE and ${name} are both set; keep one of them`,
    })
})

t.test('a file of no use is refused by the name of its setting, without its path or text', async (t) => {
  for (const [path, problem] of [
    ['the secret itself', 'names a file that cannot be read: it does not exist'],
    [folder, 'must name a file, not a folder or a device'],
    [fileWith('\n'), 'names an empty file'],
    [fileWith(Buffer.from('secret', 'utf16le')), 'names a file that is not text; save it as UTF-8'],
    [fileWith(Buffer.alloc(2 ** 20 + 1, 's')), 'names a file of over 1 MB'],
  ]) {
    const error = t.throws(() => readSettings({ JWT_SECRET_FILE: path }))
    t.equal(error.message, `The setting JWT_SECRET_FILE ${problem}`)
  }
})

t.test('`check` goes on past a bad value in a file', async (t) => {
  const env = { PORT_FILE: fileWith('none'), JWT_SECRET_FILE: join(folder, 'missing'), WORKERS: 'many' }
  const { checks } = JSON.parse((await runCli(['check', '--json'], env)).stdout)
  t.strictSame(checks.map(({ message }) => message.split(' ')[2]).sort(), [
    'JWT_SECRET_FILE',
    'PORT',
    'WORKERS',
  ])
})

t.test('the service and the command take their settings from files and pipes', async (t) => {
  const port = await freePort()
  const cwd = scratchFolder()
  writeFileSync(join(cwd, '.env'), `PORT_FILE=${fileWith(`${port}\n`)}\n`)
  const { url } = await freshDatabase(t)
  const service = await startProcess(t, { PORT: '', MONGODB_URL_FILE: fileWith(`${url}\n`) }, { cwd })
  t.equal(service.url, `http://127.0.0.1:${port}`)
  await signUp(service.anyone, 'ann')

  const script = 'MONGODB_URL_FILE=<(echo "$0") "$@"'
  const args = ['-c', script, url, process.execPath, CLI, 'key', 'create', 'ann@example.com']
  const { stdout: key } = await launch(args, {}, { command: 'bash' }).ended
  const WAYPOST_KEY_FILE = fileWith(key)
  const [fromFile, flagged, both] = await Promise.all([
    runCli(['workspaces'], { WAYPOST_KEY_FILE }, { cwd }),
    runCli(['workspaces', '--key', 'wrong'], { WAYPOST_KEY_FILE }, { cwd }),
    runCli(['workspaces'], { WAYPOST_KEY_FILE, WAYPOST_KEY: key }, { cwd }),
  ])
  t.strictSame([fromFile.code, flagged.code, both.code], [0, 3, 1])
  t.equal(both.stderr, 'The setting WAYPOST_KEY_FILE and WAYPOST_KEY are both set; keep one of them\n')
})
