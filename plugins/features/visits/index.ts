import { hash } from 'node:crypto'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import type { FastifyInstance } from 'fastify'
import { type Db, ObjectId } from 'mongodb'
import type { History } from '../../../schemas/visits.js'
import { coalesce } from '../../platform/coalesce.js'
import { isOutage } from '../../platform/mongo/driver-errors.js'
import { defineService } from '../../platform/service.js'
import { UnavailableError } from '../../platform/status-pages/errors.js'
import { BatchWriter, DAY_MS, NOBODY, type Subject, subjectOf } from './capture/batch.js'
import { openCountries } from './capture/countries.js'
import { applyFold, type Stores } from './fold/apply.js'
import { createLedger, setUpLedger } from './fold/ledger.js'
import { createMisses, setUpMisses } from './projections/misses.js'
import { createPacks, setUpPacks } from './projections/packs.js'
import { createRollups, linkScope, setUpRollups } from './projections/rollups.js'
import { createSpool } from './capture/spool.js'

declare module 'fastify' {
  interface FastifyInstance {
    visits: Awaited<ReturnType<typeof createVisits>>
  }
}

const SPOOL_EVERY_MS = 25
const SHIP_EVERY_MS = 1000
/** Summing rarely makes it cheap. Readers do not wait for this: they fold what is there. */
const FOLD_AFTER_MS = 30_000
/** A fold's cost is mostly for each link, so this many newly cached ones start it early and keep it short. */
const FOLD_AFTER_LINKS = 20_000
const MAX_BATCH_BYTES = 2 * 2 ** 20
const MAX_MISSES_IN_A_BATCH = 1000
const MAX_SETTLE_MS = 30_000

export const setUpVisits = (db: Db) =>
  Promise.all([setUpLedger(db), setUpRollups(db), setUpPacks(db), setUpMisses(db)])

async function createVisits(app: FastifyInstance) {
  const { settings, database, log } = app
  const { countryOf, countryData } = await openCountries(settings.geoDatabase)
  const stores: Stores = {
    rollups: createRollups(database),
    packs: createPacks(database.db, settings.visitRetentionDays),
    misses: createMisses(database.db),
    addTotals: async () => {},
  }
  const ledger = createLedger(database.db, (table, fold) => applyFold(table, fold, stores))
  const spool = createSpool({
    folder: join(settings.dataDir, 'spool'),
    maxBytes: settings.spoolMaxBytes,
    log,
    store: (batch) => ledger.store(batch),
  })
  const ship = coalesce(() => spool.ship())
  const adopt = coalesce(() => spool.adopt())
  const fold = coalesce(() => ledger.foldAll())
  const closing = new AbortController()
  let misses = { writer: spool.writer(), count: 0 }
  let stored = 0
  let newLinks = 0

  function flush(): Promise<void> {
    spool.seal()
    return ship()
  }

  function report(error: unknown): void {
    if (!isOutage(error) && !(error instanceof UnavailableError) && !closing.signal.aborted)
      log.error({ err: error }, 'Storing visits failed, and will be tried again')
  }

  async function every(ms: number, work: () => unknown): Promise<void> {
    do await Promise.resolve().then(work).catch(report)
    while (await sleep(ms, true, { signal: closing.signal, ref: false }).catch(() => false))
  }

  async function tend(): Promise<void> {
    await spool.measure()
    await adopt()
    await ledger.dropKept()
    const backlog = await ledger.backlog()
    stored = backlog.visits
    if (newLinks < FOLD_AFTER_LINKS && Date.now() - backlog.oldest < FOLD_AFTER_MS) return
    newLinks = 0
    fold().catch(report)
  }

  const timers = [
    setInterval(spool.write, SPOOL_EVERY_MS).unref(),
    setInterval(() => void flush().catch(report), SHIP_EVERY_MS).unref(),
  ]
  // An earlier run's visits should be in the first answers, but a large spool must not hold up the start.
  await Promise.race([adopt().catch(report), sleep(3000, undefined, { ref: false })])
  // Not before, since a fold needs the links feature to have said where totals go.
  app.addHook('onReady', async () => {
    void every(1000, tend)
    void every(3_600_000, stores.packs.expire)
  })
  app.addHook('onClose', async () => {
    closing.abort()
    timers.forEach(clearInterval)
    await database
      .promptly(flush)
      .catch(() => log.warn('The last visits stay in the spool until the next start'))
  })

  const countryDataDays = () => Math.floor((Date.now() - Date.parse(countryData.builtAt)) / DAY_MS)
  log.info(`The country data is ${countryDataDays()} days old; GEO_DATABASE can name a newer file`)
  app.metrics.gauge(
    'waypost_country_data_age_days',
    'The age of the country database',
    countryDataDays,
    'max',
  )
  app.metrics.gauge('waypost_visits_waiting', 'Visits that the database does not have yet', spool.waiting)
  app.metrics.gauge(
    'waypost_visits_unsummed',
    'Visits that are stored but not yet in the statistics',
    () => stored,
    'max',
  )
  app.metrics.counters(
    'waypost_spool_losses_total',
    'Dropped visits, torn records and failed spool writes',
    'kind',
    spool.losses,
  )

  function record(subject: Subject | string, agent: string, referrer: string, address: string): void {
    const writer = spool.writer()
    if (typeof subject !== 'string' && subject.batch === 0) newLinks++
    writer.add(Date.now(), subject, agent, referrer, countryOf(address))
    if (writer.size > MAX_BATCH_BYTES) spool.seal()
  }

  return {
    countryOf,
    countryData,
    /** Takes a visit without waiting for anything. The address is used for its country and not kept. */
    record,

    /** A flood of unknown paths is sampled, not stored whole. */
    recordMiss(domain: string, path: string, agent: string, referrer: string, address: string): void {
      if (misses.writer !== spool.writer()) misses = { writer: spool.writer(), count: 0 }
      const subject = subjectOf(NOBODY, undefined, `${domain}/${path.slice(0, 256).toWellFormed()}`)
      if (misses.writer.has(subject) || ++misses.count <= MAX_MISSES_IN_A_BATCH)
        record(subject, agent, referrer, address)
    },

    /** Resolves once totals and statistics hold every visit that this instance served, and every stored one. */
    async settle(): Promise<void> {
      let timer: NodeJS.Timeout | undefined
      const patience = new Promise<never>((_resolve, reject) => {
        timer = setTimeout(
          () => reject(new UnavailableError('A backlog of visits is being counted')),
          MAX_SETTLE_MS,
        )
      })
      await Promise.race([database.promptly(() => flush().then(fold)), patience]).finally(() =>
        clearTimeout(timer),
      )
    },

    /** Stores past visits once for each subject and position, and gives how many are stored from there. */
    async storePast(subject: string, position: number, past: History['visits']): Promise<number> {
      const writer = new BatchWriter()
      for (const { at, userAgent, referrer, country } of past)
        writer.add(Date.parse(at), subject, userAgent ?? '', referrer ?? '', country ?? '')
      // An id from 1970, so that the batch is due at once.
      const id = new ObjectId(hash('sha256', `${subject} ${position}`).slice(0, 16).padStart(24, '0'))
      await ledger.store({ id, visits: writer.visits, data: writer.takeLine() ?? Buffer.alloc(0) })
      return (await ledger.visitsIn(id)) ?? writer.visits
    },

    /** Lets the links feature keep each link's totals. */
    sendTotalsTo(addTotals: Stores['addTotals']): void {
      stores.addTotals = addTotals
    },

    /** Forgets one link's statistics and single visits; with NOBODY, the misses. */
    async erase(linkId: string): Promise<void> {
      await Promise.all([
        stores.rollups.erase(linkScope(linkId)),
        stores.packs.erase(linkId),
        linkId === NOBODY && stores.misses.erase(),
      ])
    },

    isBackingUp: ledger.isBackingUp,
    sum: stores.rollups.sum,
    singles: stores.packs.read,
    countSingles: stores.packs.count,
    mostMissed: stores.misses.ranked,
  }
}

export default defineService('visits', ['settings', 'database', 'metrics'], createVisits)
