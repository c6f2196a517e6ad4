import { createReadStream } from 'node:fs'
import { open, rename, rm, stat } from 'node:fs/promises'
import { createInterface } from 'node:readline'
import { Readable } from 'node:stream'
import type { ImportOptions, ImportProgress, ImportReport } from '../schemas/transfer.js'
import { type Connection, request } from './client.js'
import { printReport } from './import-report.js'
import { CommandError, EXIT, showProgress } from './output.js'
import { saveReply } from './save-reply.js'

export async function sendFile(
  connection: Connection,
  body: AsyncIterable<Buffer | string>,
  size: number | undefined,
  query: ImportOptions,
  keepProblems?: (text: string) => Promise<void>,
): Promise<ImportReport> {
  async function* counted() {
    let sent = 0
    for await (const chunk of body) {
      showProgress('Sending', (sent += chunk.length), size)
      yield chunk
    }
  }
  const headers = {
    accept: 'application/x-ndjson',
    'content-type': 'application/octet-stream',
    ...(size !== undefined && { 'content-length': size }),
  }
  const reply = await request(connection, '/v1/import', {
    method: 'POST',
    query,
    headers,
    body: Readable.from(counted()),
  })
  for await (const line of createInterface(reply)) {
    const { done = 0, rows, report, error, problems } = JSON.parse(line) as ImportProgress
    if (error)
      throw new CommandError(`${error.message}. Running the import again is safe.`, EXIT.failed, error)
    if (problems) await keepProblems?.(problems)
    if (report) return report
    showProgress(query.dryRun ? 'Checking' : 'Importing', done, rows)
  }
  throw new CommandError('The service stopped answering. Running the import again is safe.', EXIT.unreachable)
}

export async function importFile(
  path: string,
  options: Connection & Omit<ImportOptions, 'problems'> & { problems?: string },
): Promise<void> {
  const { url, key, json, problems: problemsPath, ...query } = options
  const file = path === '-' ? undefined : await stat(path)
  // Written under another name, since the file may be the one that is being imported.
  const draft = problemsPath && (await open(`${problemsPath}.partial`, 'w', 0o600))
  try {
    const report = await sendFile(
      { url, key, json },
      file ? createReadStream(path) : process.stdin,
      file?.isFile() ? file.size : undefined,
      { ...query, problems: draft ? true : undefined },
      draft ? (text) => draft.appendFile(text) : undefined,
    )
    const kept = draft && report.failed > 0
    if (kept) await rename(`${problemsPath}.partial`, problemsPath)
    printReport(options, report, ...(kept ? [`The failed rows are in ${problemsPath}`] : []))
  } finally {
    if (draft) await draft.close().then(() => rm(`${problemsPath}.partial`, { force: true }))
  }
}

function formatFor(path: string): string {
  if (/\.ya?ml$/i.test(path)) return 'yaml'
  return /\.(ndjson|jsonl?)$/i.test(path) ? 'ndjson' : 'csv'
}

export async function exportFile(
  path: string | undefined,
  {
    url,
    key,
    json,
    format,
    search,
    find,
    ...filters
  }: Connection & { format?: string; search?: string; find?: string },
): Promise<void> {
  const query = {
    ...filters,
    q: search,
    search: find,
    format: format ?? formatFor(path ?? (json ? '.json' : '')),
  }
  await saveReply(await request({ url, key }, '/v1/export', { query }), path, json)
}
