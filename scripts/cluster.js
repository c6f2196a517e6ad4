// A throwaway sharded cluster on loopback, to try `waypost shard` on. Ctrl-C ends it and removes its data.
import { once } from 'node:events'
import { startShardedCluster } from '../test/support/cluster.js'

const stops = []
const { url } = await startShardedCluster({ teardown: (stop) => stops.push(stop) })
console.log(`MONGODB_URL=${url}`)
await Promise.race([once(process, 'SIGINT'), once(process, 'SIGTERM')])
await Promise.all(stops.map((stop) => stop()))
