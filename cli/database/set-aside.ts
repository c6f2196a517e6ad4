import { createSetAside } from '../../plugins/features/visits/fold/set-aside.js'
import { type OutputOptions, print, table } from '../output.js'
import { withDatabase } from './open.js'

export async function setAsideBatches(options: OutputOptions & { retry?: boolean }): Promise<void> {
  if (options.retry) {
    const retried = await withDatabase(({ database }) => createSetAside(database.db).retry())
    return print(options, { retried }, `Batches that wait to be counted again: ${retried}`)
  }
  const items = await withDatabase(({ database }) => createSetAside(database.db).list())
  const rows = items.map(({ id, setAsideAt, visits, reason }) => [id, setAsideAt, visits, reason])
  print(
    options,
    { items },
    items.length > 0
      ? table([['Batch', 'Set aside', 'Visits', 'Reason'], ...rows])
      : 'No visits are set aside',
  )
}
