import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { dirname, join } from 'node:path'
import { MongoClient } from 'mongodb'
import { findMongod } from '../../dist/plugins/platform/mongo/binary.js'
import { scratchFolder } from './mongod.js'
import { freePort } from './process.js'
import { eventually } from './service.js'

async function command(port, body) {
  const client = new MongoClient(`mongodb://127.0.0.1:${port}/?directConnection=true`, {
    serverSelectionTimeoutMS: 500,
  })
  return client
    .db('admin')
    .command(body)
    .finally(() => client.close())
}

/** A server on loopback that can be signalled and started again. It ends with the test. */
async function startServer(t, program, args) {
  const port = await freePort()
  const path = join(dirname((await findMongod(process.env.MONGOD_PATH)).path), program)
  let child
  async function start() {
    child = spawn(path, [...args, '--port', port, '--bind_ip', '127.0.0.1', '--nounixsocket'], {
      stdio: 'ignore',
    })
    await eventually(() => command(port, { ping: 1 }).catch(() => false), 60_000)
  }
  const kill = async () => child.kill('SIGKILL') && once(child, 'exit')
  t.teardown(kill)
  await start()
  return {
    port,
    host: `127.0.0.1:${port}`,
    url: `mongodb://127.0.0.1:${port}`,
    start,
    kill,
    signal: (name) => child.kill(name),
  }
}

export const startStandalone = (t, args = []) =>
  startServer(t, 'mongod', ['--dbpath', scratchFolder(), '--wiredTigerCacheSizeGB', '0.5', ...args])

export async function startReplicaSet(t, name, size, args = []) {
  const members = []
  while (members.length < size) members.push(await startStandalone(t, ['--replSet', name, ...args]))
  await command(members[0].port, {
    replSetInitiate: {
      _id: name,
      members: members.map(({ host }, _id) => ({ _id, host })),
      settings: { electionTimeoutMillis: 3000 },
    },
  })
  const primary = () =>
    eventually(async () => {
      for (const member of members)
        if ((await command(member.port, { hello: 1 }).catch(() => ({}))).isWritablePrimary) return member
    }, 60_000)
  await primary()
  const hosts = members.map(({ host }) => host).join()
  return { primary, seed: `${name}/${hosts}`, url: `mongodb://${hosts}/?replicaSet=${name}` }
}

/** A router in front of two shards. */
export async function startShardedCluster(t, routerArgs = []) {
  const sets = [
    ['config', '--configsvr'],
    ['one', '--shardsvr'],
    ['two', '--shardsvr'],
  ]
  const [config, ...shards] = await Promise.all(
    sets.map(([name, role]) => startReplicaSet(t, name, 1, [role])),
  )
  const router = await startServer(t, 'mongos', ['--configdb', config.seed, ...routerArgs])
  for (const { seed } of shards) await command(router.port, { addShard: seed })
  return router
}
