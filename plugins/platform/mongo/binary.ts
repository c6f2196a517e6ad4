import { execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, mkdirSync, renameSync, rmSync } from 'node:fs'
import { homedir } from 'node:os'
import { delimiter, join } from 'node:path'
import { promisify } from 'node:util'
import { StartupError } from '../service.js'
import { mongodEnvironment, OLD_PROCESSOR, systemToDownloadFor } from './machine.js'

const SERIES = '8.0'
const DOWNLOAD_VERSION = '8.0.17'
const SUFFIX = process.platform === 'win32' ? '.exe' : ''

export interface Binary {
  path: string
  /** Major and minor version: data files belong to one series. */
  series: string
}

const cacheFolder = () => join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'waypost')
const condaFolder = () => join(cacheFolder(), `mongodb-${SERIES}`)
const condaBinary = () =>
  join(condaFolder(), process.platform === 'win32' ? 'Library/bin' : 'bin', `mongod${SUFFIX}`)
const downloadedBinary = () => join(cacheFolder(), `mongod-${SERIES}${SUFFIX}`)

const onPath = (name: string) =>
  (process.env.PATH ?? '')
    .split(delimiter)
    .map((folder) => join(folder, name + SUFFIX))
    .filter((path) => existsSync(path))

async function inspect(path: string): Promise<Binary | undefined> {
  const output = await promisify(execFile)(path, ['--version'], {
    env: mongodEnvironment(process.env),
  }).catch((error: { signal?: string }) => {
    if (error.signal === 'SIGILL') throw new StartupError(`${path} cannot run: ${OLD_PROCESSOR}`)
  })
  const series = /db version v(\d+\.\d+)/.exec(output?.stdout ?? '')?.[1]
  return series ? { path, series } : undefined
}

async function installFromCondaForge(): Promise<string> {
  const [installer] = ['micromamba', 'mamba', 'conda'].flatMap(onPath)
  if (!installer) throw new Error('micromamba, mamba and conda are not on PATH')
  console.error(`Installing MongoDB ${SERIES} from conda-forge into ${condaFolder()} (once) ...`)
  rmSync(condaFolder(), { recursive: true, force: true })
  const args = [
    'create',
    '-y',
    '-p',
    condaFolder(),
    '--override-channels',
    '-c',
    'conda-forge',
    `mongodb=${SERIES}`,
  ]
  const child = spawn(installer, args, { stdio: ['ignore', 'ignore', 'inherit'] })
  const started = Date.now()
  const progress = setInterval(
    () => console.error(`  still installing, ${Math.round((Date.now() - started) / 1000)} s`),
    5000,
  )
  await once(child, 'exit').finally(() => clearInterval(progress))
  if (child.exitCode !== 0) throw new Error(`${installer} ended with code ${child.exitCode}`)
  return condaBinary()
}

async function download(): Promise<string> {
  const { MongoBinary } = await import('mongodb-memory-server-core')
  const { getOS } = await import('mongodb-memory-server-core/lib/util/getos/index.js')

  console.error(`Downloading MongoDB ${DOWNLOAD_VERSION} into ${cacheFolder()} (once) ...`)
  const path = await MongoBinary.getPath({
    version: DOWNLOAD_VERSION,
    downloadDir: cacheFolder(),
    checkMD5: true,
    os: systemToDownloadFor(await getOS(), process.arch),
  })
  if (!path.startsWith(cacheFolder())) return path
  renameSync(path, downloadedBinary())
  return downloadedBinary()
}

async function install(): Promise<Binary> {
  mkdirSync(cacheFolder(), { recursive: true })
  const failures: string[] = []
  for (const [source, fetchBinary] of [
    ['conda-forge', installFromCondaForge],
    ["MongoDB's download", download],
  ] as const) {
    try {
      const binary = await inspect(await fetchBinary())
      if (binary) return binary
      failures.push(`  ${source}: the program does not run on this system`)
    } catch (error) {
      failures.push(`  ${source}: ${error instanceof Error ? error.message.split('\n')[0] : String(error)}`)
    }
  }
  throw new StartupError(
    [
      `No mongod was found, and installing one failed:`,
      ...failures,
      `Install MongoDB ${SERIES} or micromamba, set MONGOD_PATH to a mongod, or set MONGODB_URL to a running server.`,
    ].join('\n'),
  )
}

/** Finds or installs a `mongod`; of the series that wrote the data folder, when there is one. */
export async function findMongod(named?: string, series?: string): Promise<Binary> {
  if (named) {
    const binary = await inspect(named)
    if (!binary) throw new StartupError('The setting MONGOD_PATH does not name a mongod that runs')
    return binary
  }
  for (const path of [condaBinary(), downloadedBinary(), ...onPath('mongod')]) {
    const binary = existsSync(path) ? await inspect(path) : undefined
    if (binary && (series ? binary.series === series : Number(binary.series) >= 7)) return binary
  }
  if (series && series !== SERIES) {
    throw new StartupError(
      `The data folder was written by MongoDB ${series}: install that version, or set MONGOD_PATH`,
    )
  }
  return install()
}
