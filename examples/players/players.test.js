import t from 'tap'
import { buildApp, startMongo } from 'waypost/testing'
import { parts } from '../../dist/examples/players/app.js'

t.test('players are created, filtered, changed and deleted', async (t) => {
  const mongod = await startMongo()
  t.teardown(mongod.stop)
  const app = await buildApp(parts({ url: mongod.url, database: 'test' }))
  t.teardown(() => app.close())
  const ask = async (query) =>
    (await app.inject({ method: 'POST', url: '/graphql', payload: { query } })).json()

  const { data } = await ask(`mutation {
    one: createPlayer(input: { name: "One", team: "Reds", position: GK }) { uid }
    nine: createPlayer(input: { name: "Nine", team: "Blues", position: FRW }) { uid }
  }`)
  t.strictSame((await ask('{ a: players(team: "Reds") { name } b: players(position: FRW) { name } }')).data, {
    a: [{ name: 'One' }],
    b: [{ name: 'Nine' }],
  })
  await ask(
    `mutation { updatePlayer(uid: "${data.one.uid}", input: { name: "One", team: "Blues", position: DEF }) { uid } }`,
  )
  await ask(`mutation { deletePlayer(uid: "${data.nine.uid}") }`)
  t.strictSame((await ask('{ players { team position } }')).data.players, [
    { team: 'Blues', position: 'DEF' },
  ])
  t.matchStrict(await ask(`{ player(uid: "${data.nine.uid}") { name } }`), {
    errors: [{ extensions: { code: 'not-found' } }],
  })
  t.matchStrict((await app.inject('/playground')).body, 'data-endpoint="graphql"')
})
