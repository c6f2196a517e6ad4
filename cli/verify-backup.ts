import { readBack } from '../plugins/features/operations/backup/file.js'
import { print, printable, table } from './output.js'
import { inputAsFile } from './streams.js'

/** Needs neither a database nor settings, so it runs wherever the file was copied to. */
export async function verifyBackup(path: string, options: { json?: boolean }): Promise<void> {
  // Through `exit`, so that the copy of standard input goes.
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(130))
  const { counts } = await readBack(path === '-' ? await inputAsFile() : path)
  const name = path === '-' ? 'Standard input' : printable(path)
  print(options, counts, `${table(Object.entries(counts))}\n${name} is a whole backup`)
}
