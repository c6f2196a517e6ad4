import { execFileSync } from 'node:child_process'
import { realpathSync } from 'node:fs'
import { basename, dirname } from 'node:path'

function askGit(folder: string, ...args: string[]): string | undefined {
  try {
    return execFileSync('git', args, {
      cwd: folder,
      encoding: 'utf8',
      stdio: ['ignore', 'pipe', 'ignore'],
    }).trim()
  } catch {
    return undefined
  }
}

/**
 * What a file without a `name` is known by: the same in every clone of its repository, and different for another
 * repository's `links.yaml`, which could otherwise prune its links. Outside one, its folder stands in.
 */
export function usualNameOf(path: string): string {
  const file = realpathSync(path)
  const folder = dirname(file)
  const origin = askGit(folder, 'config', '--get', 'remote.origin.url')
  const repository = origin && /([^/:@]+\/[^/]+?)(\.git)?\/*$/.exec(origin)?.[1]
  const within = repository && askGit(folder, 'rev-parse', '--show-prefix')
  return repository
    ? `${repository.toLowerCase()}:${within ?? ''}${basename(file)}`
    : `${basename(folder)}/${basename(file)}`
}
