import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { connect } from 'node:net'
import { join } from 'node:path'
import Fastify from 'fastify'
import t from 'tap'
import { HttpError } from '../../dist/plugins/platform/status-pages/errors.js'
import statusPages, { mapError } from '../../dist/plugins/platform/status-pages/index.js'
import { scratchFolder } from '../support/mongod.js'
import { BROWSER, startService } from '../support/service.js'

const failing = (app) =>
  app.get('/-/fail', { config: { auth: false } }, async () => {
    await app.mongo.db.command({ secretCommand: 1 })
  })

t.test('browsers get a page and programs get JSON, with the same status', async (t) => {
  const { anyone, logs } = await startService(t, {}, failing)
  for (const [path, status, code, heading] of [
    ['/nothing-here', 404, 'not-found', 'There is no link here'],
    ['/v1/nothing', 404, 'not-found', 'There is no link here'],
    ['/%C0', 400, 'bad-request', 'This address is damaged'],
    ['/v1/me', 401, 'unauthorized', 'You need to sign in'],
    ['/v1/url', 405, 'method-not-allowed', 'This request did not work'],
    ['/-/fail', 500, 'internal', 'Something broke on our side'],
  ]) {
    const page = await anyone.get(path, { ...BROWSER, 'if-none-match': '*', range: 'bytes=0-5' })
    t.matchStrict(
      page,
      { status, text: `<h1>${heading}</h1>`, headers: { vary: /Accept/, 'content-type': /text\/html/ } },
      path.slice(0, 20),
    )
    t.notOk(page.headers['content-security-policy'], 'no policy blocks its styles')
    const json = await anyone.get(path, { accept: '*/*' })
    t.matchStrict(json, { status, body: { statusCode: status, code } })
    t.notMatch(json.text, /secretCommand|\bat .*\.js/)
    if (status === 500)
      t.matchStrict(
        logs.find((line) => line.includes(json.body.requestId)),
        'secretCommand',
        'the log has the cause',
      )
  }
  t.equal(logs.filter((line) => line.includes('"stack"')).length, 2, 'only unexpected errors log a stack')
  t.matchStrict(await anyone.put('/v1/links'), { status: 405, headers: { allow: /GET.*POST/ } })
  t.matchStrict(await anyone.get('/nope', { accept: 'text/html;q=0.5, application/json' }), {
    body: { code: 'not-found' },
  })
})

t.test('a 500 shows its details in development only', async (t) => {
  const { anyone } = await startService(t, { NODE_ENV: 'development' }, failing)
  t.matchStrict((await anyone.get('/-/fail')).body, { message: /secretCommand/, stack: /MongoServerError/ })
})

t.test('parser errors take the same road', async (t) => {
  const { anyone, listen } = await startService(t)
  const json = { 'content-type': 'application/json' }
  t.matchStrict(await anyone.post('/v1/url', '{"url":', json), { status: 400, body: { code: 'bad-request' } })
  t.matchStrict(await anyone.post('/v1/url', 'x', { 'content-type': 'text/plain' }), {
    status: 415,
    body: { code: 'unsupported-media-type' },
  })
  t.matchStrict(await anyone.post('/v1/url', { url: 'x'.repeat(2 ** 20) }), {
    status: 413,
    body: { code: 'too-large' },
  })
  t.matchStrict(await anyone.post('/v1/url'), {
    status: 400,
    body: { code: 'missing-parameter', errors: [{ field: 'url' }] },
  })
  t.matchStrict((await anyone.post('/v1/url', { url: 'a.example', ulr: 1 })).body, {
    code: 'invalid-parameter',
    message: /'ulr'/,
  })

  const { port } = new URL(await listen())
  async function raw(text) {
    const socket = connect(port, '127.0.0.1')
    await once(socket, 'connect')
    socket.write(text)
    return Buffer.concat(await socket.toArray()).toString()
  }
  const cookie = `Cookie: ${'a'.repeat(20_000)}\r\n\r\n`
  t.matchStrict(await raw(`GET /a HTTP/1.1\r\nHost: x\r\n${cookie}`), /^HTTP\/1.1 431 .*"headers-too-large"/s)
  t.matchStrict(
    await raw(`GET /a HTTP/1.1\r\nHost: x\r\nAccept: text/html\r\n${cookie}`),
    /^HTTP\/1.1 431 .*<h1>/s,
  )
  t.matchStrict(await raw(`GET /${'a'.repeat(20_000)} HTTP/1.1\r\n\r\n`), /^HTTP\/1.1 414 .*"uri-too-long"/s)
  t.matchStrict(await raw('NONSENSE\r\n\r\n'), /^HTTP\/1.1 400 .*"bad-request"/s)
})

t.test('mappings go by class, by status and by file, and a scope adds its own', async (t) => {
  class Broad extends Error {}
  class Narrow extends Broad {}
  const folder = scratchFolder()
  writeFileSync(join(folder, 'page-4xx.html'), 'any client error')
  const app = Fastify()
  await app.register(statusPages, {
    errors: [
      mapError(Narrow, () => new HttpError(409, 'narrow', 'n')),
      mapError(Broad, () => new HttpError(412, 'broad', 'b')),
    ],
    statuses: { 402: () => 'pay up' },
    files: join(folder, 'page-#.html'),
  })
  const routes = async (scope) => {
    scope.get('/broad', () => Promise.reject(new Broad()))
    scope.get('/narrow', () => Promise.reject(new (class extends Narrow {})()))
    scope.get('/bare/:status', (request, reply) => reply.code(Number(request.params.status)).send())
  }
  await app.register(routes)
  await app.register(
    async (scope) => {
      app.statusPages.add(scope, {
        errors: [mapError(Broad, () => new HttpError(400, 'scoped', 's'))],
        statuses: { 404: () => ({ lost: true }) },
      })
      await routes(scope)
    },
    { prefix: '/inner' },
  )
  const get = async (url, headers) => {
    const { statusCode, body } = await app.inject({ url, headers })
    return `${statusCode} ${body}`
  }
  t.matchStrict(await get('/broad'), /^412 .*"broad"/)
  t.matchStrict(await get('/narrow'), /^409 .*"narrow"/)
  t.matchStrict(await get('/inner/broad'), /^400 .*"scoped"/)
  t.matchStrict(await get('/inner/narrow'), /^409 /, 'the most specific class wins over the nearest scope')
  t.equal(await get('/bare/402'), '402 pay up')
  t.matchStrict(await get('/bare/404'), /^404 .*"not-found"/)
  t.equal(await get('/bare/404', BROWSER), '404 any client error')
  t.equal(await get('/inner/unknown'), '404 {"lost":true}')
  t.equal(await get('/inner/bare/404'), '404 {"lost":true}')
})
