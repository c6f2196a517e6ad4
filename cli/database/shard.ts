import { shard } from '../../plugins/features/operations/sharding.js'
import { type OutputOptions, print } from '../output.js'
import { withDatabase } from './open.js'

export async function shardCollections(options: OutputOptions): Promise<void> {
  const names = await withDatabase(({ database }) => shard(database))
  print(
    options,
    names,
    names.length > 0 ? `Sharded ${names.join(', ')}` : 'The collections are sharded already',
  )
}
