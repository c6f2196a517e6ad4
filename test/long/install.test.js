import { execFileSync } from 'node:child_process'
import { readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import t from 'tap'
import { scratchFolder } from '../support/mongod.js'
import { projectPath, startProcess } from '../support/process.js'
import { BROWSER } from '../support/service.js'

const run = (cwd, command, ...args) =>
  execFileSync(command, args, { cwd, encoding: 'utf8', stdio: ['ignore', 'pipe', 'pipe'] })

const CONSUMER = `
import waypost from 'waypost'
import { createApp, use } from 'waypost/app'
import jwt from 'waypost/jwt'
import mongo from 'waypost/mongo'
import statusPages from 'waypost/status-pages'
import { buildApp } from 'waypost/testing'
const app = await buildApp({ plugins: [use(statusPages, {}), use(jwt, {})] })
// @ts-expect-error: the database needs a name
use(mongo, {})
console.log(typeof waypost, typeof createApp, typeof app.auth.sign)
`

async function serves(t, source) {
  const cwd = scratchFolder()
  writeFileSync(join(cwd, 'package.json'), '{ "type": "module" }')
  run(cwd, 'npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', source)
  const files = readdirSync(join(cwd, 'node_modules/waypost'), { recursive: true }).filter(
    (file) => !file.startsWith('node_modules'),
  )
  t.strictSame(
    files.filter((file) => /(^|\/)(test|bench|data|examples)(\/|$)|\.test\./.test(file)),
    [],
  )

  const { anyone } = await startProcess(
    t,
    {},
    { cwd, command: join(cwd, 'node_modules/.bin/waypost'), args: ['serve'] },
  )
  const { data: code } = (await anyone.post('/v1/url', { url: 'https://example.com/a' })).body
  t.equal((await anyone.get(`/${code}`)).location, 'https://example.com/a')
  t.matchStrict(await anyone.get('/nothing-here', BROWSER), { status: 404, text: 'There is no link here' })
  for (const path of ['/-/', '/-/docs', '/-/graphiql/graphiql.js'])
    t.equal((await anyone.get(path)).status, 200, path)
  return cwd
}

t.test('the tarball installs, serves, and has typed exports', async (t) => {
  const folder = scratchFolder()
  run(projectPath(''), 'npm', 'pack', '--ignore-scripts', '--pack-destination', folder)
  const cwd = await serves(t, join(folder, readdirSync(folder)[0]))
  writeFileSync(join(cwd, 'consumer.ts'), CONSUMER)
  const flags = [
    '--strict',
    '--skipLibCheck',
    '--module',
    'nodenext',
    '--target',
    'es2022',
    '--typeRoots',
    projectPath('node_modules/@types'),
    '--types',
    'node',
  ]
  run(cwd, process.execPath, projectPath('node_modules/typescript/bin/tsc'), ...flags, 'consumer.ts')
  t.equal(run(cwd, process.execPath, 'consumer.js'), 'function function function\n')
})

t.test('the last commit installs from a git URL, and serves', (t) =>
  serves(t, `git+${pathToFileURL(projectPath(''))}`),
)
