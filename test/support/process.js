import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { Agent, request } from 'node:http'
import { createServer } from 'node:net'
import { fileURLToPath } from 'node:url'
import { scratchFolder } from './mongod.js'
import { clientOf, parsed } from './service.js'

export const projectPath = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url))
export const CLI = projectPath('dist/cli/main.js')

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1')
  await once(server, 'listening')
  const { port } = server.address()
  await once(server.close(), 'close')
  return port
}

/** A client over real connections, which sends paths exactly as given. */
export function httpClient(base) {
  const agent = new Agent({ keepAlive: true })
  const { hostname, port } = new URL(base)
  return clientOf(
    (method, path, body, headers) =>
      new Promise((resolve, reject) => {
        const isJson = typeof body === 'object' && !Buffer.isBuffer(body)
        const options = {
          agent,
          hostname,
          port,
          method,
          path,
          headers: { ...(isJson && { 'content-type': 'application/json' }), ...headers },
        }
        request(options, (reply) =>
          reply
            .toArray()
            .then(
              (chunks) => resolve(parsed(reply.statusCode, reply.headers, Buffer.concat(chunks))),
              reject,
            ),
        )
          .on('error', reject)
          .end(isJson ? JSON.stringify(body) : body)
      }),
  )
}

/** Starts a program with only these settings, in an empty folder unless `cwd` is given. */
export function launch(args, env = {}, { command = process.execPath, cwd = scratchFolder(), input } = {}) {
  const { PATH, HOME, MONGOD_PATH, XDG_CACHE_HOME } = process.env
  const child = spawn(command, args, { cwd, env: { PATH, HOME, MONGOD_PATH, XDG_CACHE_HOME, ...env } })
  const seen = { stdout: '', stderr: '' }
  for (const name of ['stdout', 'stderr'])
    child[name].setEncoding('utf8').on('data', (text) => (seen[name] += text))
  child.stdin.on('error', () => {}).end(input)
  const ended = once(child, 'close').then(([code]) => ({ code, ...seen }))
  return { child, seen, ended }
}

export const runCli = (args, env, options) => launch([CLI, ...args], env, options).ended

/** The service as a process of its own. */
export async function startProcess(t, env = {}, { args = [CLI, 'serve'], ...options } = {}) {
  const { child, seen, ended } = launch(
    args,
    { PORT: '0', RATE_LIMIT: '0', LOG_LEVEL: 'warn', ...env },
    options,
  )
  const stop = (signal = 'SIGTERM') => (child.kill(signal), ended)
  t.teardown(() => stop())
  const url = await new Promise((resolve, reject) => {
    child.stdout.on('data', function look() {
      const found = /listening on (\S+)/.exec(seen.stdout)?.[1]
      if (found) resolve(found, child.stdout.off('data', look))
    })
    ended.then(({ stderr }) => reject(new Error(`The service did not start: ${stderr}`)))
  })
  return { url, pid: child.pid, seen, ended, stop, anyone: httpClient(url) }
}
