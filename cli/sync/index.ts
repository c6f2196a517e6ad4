import { createReadStream } from 'node:fs'
import type { Changes } from '../../schemas/history.js'
import { SYNC_BODY_LIMIT, type SyncResult, type SyncStep } from '../../schemas/sync.js'
import { call, type Connection } from '../client.js'
import { CommandError, EXIT, print, printable } from '../output.js'
import { parseLinksFile } from './file.js'
import { usualNameOf } from './name.js'

interface Options extends Connection {
  name?: string
  dryRun?: boolean
  check?: boolean
  prune?: boolean
  adopt?: boolean
}

const SIGNS = { add: '+', change: '~', restore: '^', remove: '-', keep: '?' }
const REMARKS = { restore: ' (from the trash)', keep: ' (no longer in the file; --prune removes it)' }
const MAX_PROBLEMS_SHOWN = 50

async function bytesOf(path: string): Promise<Buffer> {
  const chunks: Buffer[] = []
  let size = 0
  for await (const chunk of (path === '-'
    ? process.stdin
    : createReadStream(path)) as AsyncIterable<Buffer>) {
    size += chunk.length
    if (size > SYNC_BODY_LIMIT)
      throw new CommandError(`${path} is larger than 16 MiB: split it into several files`)
    chunks.push(chunk)
  }
  return Buffer.concat(chunks)
}

function changeLine(action: SyncStep['action'], field: string, change: Changes[string]): string {
  if (!('to' in change)) return `    ${field}: (changed, and not shown)`
  const before = action === 'add' ? '' : `${JSON.stringify(change.from)} -> `
  return `    ${field}: ${before}${JSON.stringify(change.to)}`
}

const linesOf = ({ action, code, domain, changes }: SyncStep): string[] => [
  `${SIGNS[action]} ${domain ? `${domain}/` : ''}${code ?? '(a generated code)'}${action === 'restore' || action === 'keep' ? REMARKS[action] : ''}`,
  ...Object.entries(changes).map(([field, change]) => changeLine(action, field, change)),
]

function summaryOf({ applied, steps, unchanged }: SyncResult, name: string): string {
  const count = (...actions: string[]) => steps.filter(({ action }) => actions.includes(action)).length
  const [add, change, remove] = applied
    ? ['added', 'changed', 'removed']
    : ['to add', 'to change', 'to remove']
  return `${name}: ${count('add')} ${add}, ${count('change', 'restore')} ${change}, ${count('remove')} ${remove}, ${unchanged} unchanged`
}

export async function syncFile(path: string, options: Options): Promise<void> {
  const file = parseLinksFile(await bytesOf(path), path)
  if (options.name && file.name && options.name !== file.name)
    throw new CommandError(`${file.placeOf('name')}: The file has another name than --name gives`, EXIT.usage)
  const name = options.name ?? file.name ?? (path === '-' ? undefined : usualNameOf(path))
  if (!name) throw new CommandError("Standard input needs a 'name' in the file, or --name", EXIT.usage)

  const unfilled = file.links.findIndex(({ password }) => /^\$(\{.*\}|[A-Z_]+)$/.test(password ?? ''))
  if (unfilled >= 0)
    throw new CommandError(
      `${file.placeOf(`links.${unfilled}.password`)}: This password looks like a variable, and none is filled in here: pipe the file through envsubst`,
    )

  const { prune, adopt } = options
  const body = { name, links: file.links, dryRun: options.dryRun ?? options.check, prune, adopt }
  const result = await call<SyncResult>(options, '/v1/sync', { method: 'POST', body })
  const problems = result.problems.map(({ index, error }) => ({
    place: index === null ? path : file.placeOf(`links.${index}.${error.errors?.[0]?.field ?? ''}`),
    index,
    error,
  }))
  const isRefused = problems.length > 0 && !result.applied
  if (options.json || !isRefused) {
    const lines = [...result.steps.flatMap(linesOf), summaryOf(result, name)]
    print(options, { name, ...result, problems }, lines.map(printable).join('\n'))
  }
  if (!options.json) {
    for (const { place, error } of problems.slice(0, MAX_PROBLEMS_SHOWN))
      console.error(printable(`${place}: ${error.message.replace(/with adopt$/, 'with --adopt')}`))
    if (problems.length > MAX_PROBLEMS_SHOWN)
      console.error(`And ${problems.length - MAX_PROBLEMS_SHOWN} more problems, which --json lists.`)
    if (isRefused) console.error('Nothing was changed.')
  }
  if (problems.length > 0) process.exitCode = isRefused ? EXIT.failed : EXIT.rowsFailed
  else if (options.check && result.steps.some(({ action }) => action !== 'keep'))
    process.exitCode = EXIT.differs
}
