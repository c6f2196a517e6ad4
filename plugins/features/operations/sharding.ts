// Spreads the collections that grow over a cluster. The rest stay on the database's primary shard.
import { setTimeout as sleep } from 'node:timers/promises'
import { type Db, MongoServerError } from 'mongodb'
import type { Database } from '../../platform/mongo/index.js'
import { StartupError } from '../../platform/service.js'
import { COLLECTIONS } from './collections.js'

const BUSY = ['ConflictingOperationInProgress', 'LockTimeout', 'LockBusy', 'ExceededTimeLimit']
const PATIENCE_MS = 600_000

/** Moves in opposite directions refuse each other, and after equal pauses they would meet again. */
const pause = () => sleep(50 + Math.random() * 450)

/** A shard refuses a change of layout while it is moving another range or is short of a lock, so this tries again. */
async function whenFree(admin: Db, command: object): Promise<void> {
  for (const deadline = Date.now() + PATIENCE_MS; ; await pause()) {
    try {
      await admin.command(command)
      return
    } catch (error) {
      const isBusy = error instanceof MongoServerError && BUSY.includes(error.codeName ?? '')
      if (!isBusy || Date.now() > deadline) throw error
    }
  }
}

/** Shards the collections, and gives each its first split. Running it again changes nothing. */
export async function shard({ db, sharded }: Database): Promise<string[]> {
  const admin = db.client.db('admin')
  if (!sharded) throw new StartupError('MONGODB_URL must name a mongos router')
  const config = db.client.db('config')
  const shards = await config.collection<{ _id: string }>('shards').distinct('_id')
  const home = await config
    .collection<{ _id: string; primary: string }>('databases')
    .findOne({ _id: db.databaseName })
  const other = shards.find((name) => name !== home?.primary)

  const done: string[] = []
  for (const { name, shardBy } of COLLECTIONS) {
    if (!shardBy) continue
    const { field, middle } = shardBy
    const key = { [field]: middle ? 1 : 'hashed' } as const
    const namespace = `${db.databaseName}.${name}`
    if (
      await config
        .collection<{ _id: string }>('collections')
        .findOne({ _id: namespace, unsplittable: { $ne: true } })
    )
      continue
    await db.collection(name).createIndex(key)
    await whenFree(admin, { shardCollection: namespace, key })
    if (other && middle)
      await whenFree(admin, { moveRange: namespace, min: { [field]: middle }, toShard: other })
    done.push(name)
  }
  return done
}
