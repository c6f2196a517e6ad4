// Two real instances on one database.
import { existsSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { cuttableLine } from '../support/load.js'
import { freshDatabase, scratchFolder } from '../support/mongod.js'
import { runCli, startListeningProcess, startProcess } from '../support/process.js'
import { LOOPBACK } from '../support/receiver.js'
import { AGENTS, eventually, SECRET } from '../support/service.js'
import { DEFAULT_HOST } from './paths.js'
import { createProvider, JWT_PROVIDERS } from './provider.js'
import { isAlike, linksOf } from './world.js'

/** The docs promise that other instances follow a change within this time. */
const FOLLOW_MS = 2000
/** They promise too that a kill loses no visit that is older than this. */
const SPOOLED_AFTER_MS = 100

export async function startPair(t) {
  const settings = {
    ...LOOPBACK,
    PUBLIC_URL: `https://${DEFAULT_HOST}`,
    ALLOW_SIGNUP: 'true',
    JWT_SECRET: SECRET,
    JWT_PROVIDERS,
  }
  const finishedAt = new Map()
  const folders = [scratchFolder(), scratchFolder()]
  let database
  let line
  let instances
  let adminToken
  await useNewDatabase()
  await startBoth()

  async function useNewDatabase() {
    database = await freshDatabase(t)
    line = await cuttableLine(t, database.url)
  }

  function settingsOf(instance) {
    return { ...settings, MONGODB_URL: line.url, DATA_DIR: folders[instance] }
  }

  async function startBoth() {
    if (process.env.TEST_SHARDED) await command('shard')
    instances = await Promise.all([0, 1].map((instance) => startProcess(t, settingsOf(instance))))
  }

  async function kill(instance) {
    // The model expects every visit, so the kill waits out the time that is promised.
    await sleep(SPOOLED_AFTER_MS)
    // A process that had no turn on the processor meanwhile has had one by now.
    await send(instance, undefined, 'GET', '/-/health')
    await instances[instance].stop('SIGKILL')
  }

  const untilBoth = (isSo) => Promise.all([0, 1].map((instance) => eventually(() => isSo(instance), 60_000)))
  const untilReadiness = (status) =>
    untilBoth(async (instance) => (await send(instance, undefined, 'GET', '/-/ready')).status === status)

  function isSpoolEmpty(instance) {
    const spool = join(folders[instance], 'spool')
    return !existsSync(spool) || readdirSync(spool).length === 0
  }

  async function hasDirectory(instance) {
    const { text } = await send(instance, adminToken, 'GET', '/-/metrics')
    return /^waypost_directory_serving 1$/m.test(text)
  }

  async function command(name, ...args) {
    const { code, stderr } = await runCli([name, ...args], { MONGODB_URL: database.url })
    if (code !== 0) throw new Error(`waypost ${name} failed: ${stderr}`)
  }

  function send(instance, token, method, path, body) {
    const headers = { accept: 'application/json', ...(token && { authorization: `Bearer ${token}` }) }
    return instances[instance].anyone.send(method, path, body, headers)
  }

  const browse = (instance, method, { code, domain }, { isTested, referer = '' } = {}) =>
    instances[instance].anyone.send(method, `/${code}${isTested ? '?test=1' : ''}`, undefined, {
      referer,
      host: domain ?? DEFAULT_HOST,
      'user-agent': AGENTS.chrome,
    })

  /** How long an instance may yet be behind these steps, which other instances took. */
  const lagOf = (instance, steps) =>
    Math.max(
      0,
      ...steps
        .filter((step) => step.instance !== instance)
        .map(({ step }) => finishedAt.get(step) + FOLLOW_MS - Date.now()),
    )

  const domainSteps = []

  /** The preferred instance if it must be up to date; else the one that will be so first, once it is. */
  async function upToDate(preferred, steps) {
    const lags = [0, 1].map((instance) => lagOf(instance, [...steps, ...domainSteps]))
    const instance = lags[preferred] <= lags[1 - preferred] ? preferred : 1 - preferred
    // No longer than is promised, so that an instance that is late fails.
    await sleep(lags[instance])
    return instance
  }

  return {
    send,
    browse,
    provider: createProvider(() => database.url),
    followMs: FOLLOW_MS,
    useAdmin: (token) => (adminToken = token),
    logs: () => instances.map(({ seen }) => seen.stdout + seen.stderr).join(''),

    noteFinished({ step, instance }, changesDomains) {
      finishedAt.set(step, Date.now())
      if (changesDomains) domainSteps.push({ step, instance })
    },

    /** As the admin. */
    async read(path, query) {
      const separator = path.includes('?') ? '&' : '?'
      const full = query ? `${path}${separator}${new URLSearchParams(query)}` : path
      const { status, body } = await send(await upToDate(0, []), adminToken, 'GET', full)
      return status === 200 ? body : { items: [], status }
    },

    /** Waits out the time in which both are promised to know every domain. */
    awaitDomains: () => sleep(Math.max(lagOf(0, domainSteps), lagOf(1, domainSteps))),
    knowingDomains: (preferred) => upToDate(preferred, []),

    async visit(world, address, preferred, how) {
      const changes = linksOf(world).flatMap((link) =>
        link.everAt.some((past) => isAlike(past, address)) ? link.history : [],
      )
      return browse(await upToDate(preferred, changes), 'GET', address, how)
    },

    /** Goes on with a new database, filled from a backup that is made while the instances run. */
    async backUpAndRestore() {
      const file = join(scratchFolder(), 'model.backup')
      await command('backup', file)
      await Promise.all(instances.map(({ stop }) => stop()))
      await useNewDatabase()
      await command('restore', file)
      await startBoth()
    },

    /** Whatever it was doing in the background is cut short. */
    async killAndRestart(instance) {
      await kill(instance)
      instances[instance] = await startProcess(t, settingsOf(instance))
    },

    /** Runs `work` while the database is away, and after this instance was killed and started without it. */
    async duringOutage(instance, work) {
      await untilBoth(hasDirectory)
      // Both have had the promised time to follow every step.
      await sleep(Math.max(...finishedAt.values()) + FOLLOW_MS - Date.now())
      line.cut()
      await kill(instance)
      instances[instance] = await startListeningProcess(t, settingsOf(instance))
      await untilReadiness(503)
      await work()
      line.mend()
      await untilReadiness(200)
      await untilBoth(isSpoolEmpty)
    },
  }
}
