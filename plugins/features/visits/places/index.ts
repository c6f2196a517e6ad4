// Turns addresses into places, from data that keeps itself current.
import { readdir, readFile, rm, stat } from 'node:fs/promises'
import { isIP } from 'node:net'
import { dirname, join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import type { FastifyInstance } from 'fastify'
import ipaddr from 'ipaddr.js'
import { DAY_MS } from '../../../platform/durations.js'
import type { CountryData } from '../../../../schemas/visits.js'
import { fetchThrough } from '../../../platform/outbound/proxies.js'
import { badSetting, type Settings } from '../../../platform/settings.js'
import { creditsFor } from './credits.js'
import { type Database, readDatabase } from './database.js'
import { ageOf, download, reasonOf, renewCopy } from './download.js'
import { bundledSource, type Source, sourcesOf } from './sources.js'

const LOOK_EVERY_MS = 1000
/** Within the 30 days that MaxMind allows an outdated copy. */
const RENEW_AFTER_MS = 28 * DAY_MS
const FIRST_RETRY_MS = 60_000
const LONGEST_RETRY_MS = DAY_MS / 2
const START_PATIENCE_MS = 4000

interface Held extends Source {
  database?: Database
  /** Of the file as it was last tried. */
  stamp?: string
  isDamaged?: boolean
  failures?: number
  retryAt?: number
}

const read = async ({ path }: Source): Promise<Database> =>
  readDatabase(
    await readFile(path).catch(({ code }: NodeJS.ErrnoException) => {
      throw new Error(`it cannot be read (${code})`)
    }),
  )

const stampOf = ({ path }: Source): Promise<string> =>
  stat(path).then(
    ({ ino, size, ctimeMs }) => `${ino} ${size} ${ctimeMs}`,
    () => 'missing',
  )

/** An IPv4 visitor of a server that listens on IPv6 is looked up as IPv4. Empty for what is no address. */
function plainAddress(address: string): string {
  const version = isIP(address)
  if (version !== 6) return version ? address : ''
  if (!/^[0:]+ffff:/i.test(address)) return address
  return address.includes('.')
    ? address.slice(address.lastIndexOf(':') + 1)
    : ipaddr.process(address).toString()
}

/** For `waypost check`: tries each source once, keeps nothing, and says what is wrong. */
export async function tryCountryData(settings: Settings): Promise<string[]> {
  const problems: string[] = []
  try {
    for (const source of sourcesOf(settings))
      await (
        source.url
          ? download(fetchThrough(settings.proxies), source.url, AbortSignal.timeout(120_000))
          : read(source)
      ).catch((error) => problems.push(`In GEO_DATABASE, ${source.label} is of no use: ${reasonOf(error)}`))
  } catch (error) {
    problems.push(reasonOf(error))
  }
  return problems
}

export async function openPlaces({ settings, jobs, log }: FastifyInstance) {
  const sources: Held[] = sourcesOf(settings)
  const bundled: Held = bundledSource()
  const fetch = fetchThrough(settings.proxies)
  let databases: Database[] = []
  let countryData: CountryData

  /** The bundled data stands in for a download that has never arrived. */
  async function takeIntoUse(): Promise<void> {
    const needsBundled = sources.length === 0 || sources.some(({ database }) => !database)
    bundled.database = needsBundled ? (bundled.database ?? (await read(bundled))) : undefined
    const used = [...sources, bundled].flatMap(({ name, database }) => (database ? { name, database } : []))
    databases = used.map(({ database }) => database)
    countryData = {
      bundled: needsBundled,
      builtAt: databases.map(({ builtAt }) => builtAt).sort()[0] ?? '',
      credits: creditsFor(used.flatMap(({ name, database }) => [name, database.kind])),
    }
  }

  /** Whether the file has changed, and is sound. */
  async function reread(source: Held): Promise<boolean> {
    const stamp = await stampOf(source)
    if (stamp === source.stamp) return false
    source.stamp = stamp
    if (stamp === 'missing' && source.url) return false
    source.isDamaged = true
    source.database = await read(source)
    source.isDamaged = false
    return true
  }

  const complain = ({ label }: Source, error: unknown) =>
    log.warn(`In GEO_DATABASE, ${label} is of no use: ${reasonOf(error)}. The data at hand stays in use.`)

  async function look(): Promise<void> {
    for (const source of sources)
      if (await reread(source).catch((error) => complain(source, error))) {
        await takeIntoUse()
        log.info(`In GEO_DATABASE, ${source.label} was read, with data of ${source.database?.builtAt}`)
      }
  }

  /** Copies of addresses that the setting has stopped naming. */
  async function dropOtherCopies(folder: string): Promise<void> {
    for (const name of await readdir(folder))
      if (/^[\da-f]{16}$/.test(name) && !sources.some(({ path }) => path === join(folder, name)))
        await rm(join(folder, name), { force: true })
  }

  async function renew(source: Held, signal: AbortSignal): Promise<void> {
    const { url, path, retryAt = 0, failures = 0 } = source
    const isDue = async () =>
      (source.isDamaged && source.stamp === (await stampOf(source))) || (await ageOf(path)) > RENEW_AFTER_MS
    if (!url || Date.now() < retryAt || !(await isDue())) return
    try {
      await renewCopy(path, isDue, (until) => download(fetch, url, until), signal)
      await dropOtherCopies(dirname(path))
      source.failures = 0
    } catch (error) {
      source.failures = failures + 1
      source.retryAt = Date.now() + Math.min(FIRST_RETRY_MS * 2 ** failures, LONGEST_RETRY_MS)
      if (!signal.aborted) complain(source, error)
    }
  }

  for (const source of sources)
    await reread(source).catch((error) => {
      if (source.url) return complain(source, error)
      throw badSetting(
        'GEO_DATABASE',
        `must name a readable country or city database in MMDB format; as for ${source.label}, ${reasonOf(error)}`,
      )
    })
  await takeIntoUse()

  if (sources.length > 0) jobs.everyWithoutDatabase('reread-country-data', LOOK_EVERY_MS, look)
  if (sources.some(({ url }) => url)) {
    jobs.everyWithoutDatabase('download-country-data', LOOK_EVERY_MS, (signal) =>
      Promise.all(sources.map((source) => renew(source, signal))),
    )
    // The first visits should have their places, but a slow source must not hold up the start.
    const isAwaited = ({ database, failures }: Held) => !database && !failures
    for (const until = Date.now() + START_PATIENCE_MS; sources.some(isAwaited) && Date.now() < until;)
      await sleep(50)
  }

  return {
    /** As the country dimension has it, from the first file that knows; empty if none does. */
    placeOf(this: void, address: string): string {
      const plain = plainAddress(address)
      if (plain)
        for (const database of databases) {
          const place = database.placeOf(plain)
          if (place) return place
        }
      return ''
    },
    /** Another object whenever the data has changed. */
    countryData: (): CountryData => countryData,
  }
}
