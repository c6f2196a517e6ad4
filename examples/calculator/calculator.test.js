import t from 'tap'
import { buildApp, startMongo } from 'waypost/testing'
import { parts } from '../../dist/examples/calculator/app.js'

t.test('the calculator divides, and explains each mistake', async (t) => {
  const mongod = await startMongo()
  t.teardown(mongod.stop)
  const app = await buildApp(parts({ url: mongod.url, database: 'test' }))
  t.teardown(() => app.close())

  for (const [url, statusCode, body] of [
    ['/calc?a=15&b=3', 200, '15 / 3 = 5'],
    ['/calc?a=-7&b=2', 200, '-7 / 2 = -3'],
    ['/calc?a=-1&b=2', 200, '-1 / 2 = 0'],
    ['/calc?a=1', 400, "The parameter 'b' was not passed"],
    ['/calc?a=1.5&b=1', 400, "The parameter 'a' is invalid: use a whole number"],
    ['/calc?a=1&b=0', 400, 'Division by zero is not defined'],
    ['/divide', 410, 'This has moved to /calc'],
  ]) {
    t.hasStrict(await app.inject(url), { statusCode, body }, url)
  }
  t.matchStrict(await app.inject({ url: '/nope', headers: { accept: 'text/html' } }), {
    statusCode: 404,
    body: 'That does not add up',
  })
  t.equal((await app.inject('/history')).json().length, 3)
})
