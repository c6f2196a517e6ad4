// The audit log as a spreadsheet opens it.
import type { PlacedEntry } from '../plugins/features/history/index.js'
import { csvLine, guarded } from '../plugins/features/transfer/export.js'
import { giveWay } from '../plugins/platform/slices.js'

const CHUNK_LENGTH = 2 ** 16

const CELLS: Record<string, (entry: PlacedEntry) => string | number | boolean | null | undefined> = {
  id: ({ id }) => id,
  at: ({ at }) => at,
  actorId: ({ actor }) => actor?.id,
  actor: ({ actor }) => actor?.userName,
  key: ({ actor }) => actor?.key,
  action: ({ action }) => action,
  type: ({ type }) => type,
  name: ({ name }) => name,
  domain: ({ domain }) => domain,
  workspace: ({ workspace }) => workspace,
  changes: ({ changes }) => (Object.keys(changes).length > 0 ? JSON.stringify(changes) : null),
  unconfirmed: ({ unconfirmed }) => unconfirmed,
  failures: ({ failures }) => failures?.count,
  cause: ({ failures }) => failures?.cause,
  account: ({ failures }) => failures?.account,
  network: ({ failures }) => failures?.network,
  lastAt: ({ failures }) => failures?.lastAt,
}

export async function* auditCsv(entries: AsyncIterable<PlacedEntry>): AsyncGenerator<string> {
  // The byte-order mark tells Excel that this is UTF-8.
  let text = `\ufeff${csvLine(Object.keys(CELLS))}`
  for await (const entry of entries) {
    text += csvLine(Object.values(CELLS).map((cell) => guarded(String(cell(entry) ?? ''))))
    await giveWay()
    if (text.length < CHUNK_LENGTH) continue
    yield text
    text = ''
  }
  yield text
}
