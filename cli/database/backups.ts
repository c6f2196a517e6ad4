import type { FastifyInstance } from 'fastify'
import { backUp } from '../../plugins/features/operations/backup/back-up.js'
import { restore } from '../../plugins/features/operations/backup/restore.js'
import { type OutputOptions, print, printable, table } from '../output.js'
import { binaryOutput, inputAsFile } from '../streams.js'
import { withDatabase } from './open.js'

export async function backUpTo(path: string, options: OutputOptions): Promise<void> {
  const target = path === '-' ? binaryOutput() : path
  const counts = await withDatabase(({ database }) => backUp(database.db, target))
  const rows = table(Object.entries(counts))
  if (path === '-') console.error(options.json ? JSON.stringify(counts) : rows)
  else print(options, counts, `${rows}\nWrote ${path}`)
}

export async function restoreFrom(path: string, options: OutputOptions): Promise<void> {
  const report = (progress: string) => console.error(printable(progress))
  const fill = async ({ database }: FastifyInstance) =>
    restore(database.db, path === '-' ? await inputAsFile() : path, report)
  const { counts, notes } = await withDatabase(fill, {
    mayBeNew: true,
    forRestore: true,
  })
  print(
    options,
    { ...counts, ...(notes.length > 0 && { notes }) },
    [
      table(Object.entries(counts)),
      ...notes.map(printable),
      `Restored ${path === '-' ? 'standard input' : path}`,
    ].join('\n'),
  )
}
