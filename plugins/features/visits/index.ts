// Takes visits without delaying their redirects, and sums them later without losing or doubling one.
import { hash } from 'node:crypto'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import type { FastifyInstance } from 'fastify'
import { ObjectId } from 'mongodb'
import { DAY_MS, HOUR_MS } from '../../platform/durations.js'
import type { History } from '../../../schemas/visits.js'
import { coalesce } from '../../platform/coalesce.js'
import type { CollectionSpec } from '../../platform/mongo/collections.js'
import { defineService } from '../../platform/service.js'
import { UnavailableError } from '../../platform/status-pages/errors.js'
import { BatchWriter, NOBODY, subjectOf } from './capture/batch.js'
import { createIntake, keptReferrer } from './capture/intake.js'
import { type Batch, createSpool } from './capture/spool.js'
import { keepVisitorKeys } from './capture/visitor-keys.js'
import { createCounts } from './counts/index.js'
import { createLedger } from './fold/ledger.js'
import { dropKeptBatches } from './fold/snapshot.js'
import { openPlaces } from './places/index.js'
import { blockProjection } from './projections/blocks.js'
import { together } from './projections/index.js'
import { createMisses } from './projections/misses.js'
import { createQueries } from './queries/index.js'
import { createBlocks } from './store/blocks.js'

declare module 'fastify' {
  interface FastifyInstance {
    visits: Awaited<ReturnType<typeof createVisits>>
  }
}

declare module '../../platform/events.js' {
  interface Events {
    /** About a second of visits leaves the spool. It is told at least once, also after a crash, and so perhaps twice. */
    'visits.stored': Batch
    /** A link's own visits are being erased. */
    'visits.erased': string
  }
}

const SPOOL_EVERY_MS = 25
const SHIP_EVERY_MS = 1000
/** Only a batch that the database has not taken by then is synced. */
const SYNC_EVERY_MS = 200
const MAX_MISSES_IN_A_SECOND = 1000
const MAX_SETTLE_MS = 30_000

export const visitCollections: CollectionSpec[] = [
  { name: 'visit_blocks', shardBy: { field: '_id', middle: '8' } },
  { name: 'visit_days', backup: 'last', madeAtStart: true },
  { name: 'visitor_keys', backup: 'skip' },
  // Its name has it copied before `links`, so a restored page never takes a link's copy for newer than it is.
  { name: 'link_counts', shardBy: { field: '_id' } },
  { name: 'misses' },
  { name: 'visit_batches' },
  { name: 'visit_lanes', madeAtStart: true },
]

async function createVisits(app: FastifyInstance) {
  const { settings, database, log } = app
  const { db } = database
  const { placeOf, countryData } = await openPlaces(app)
  if (settings.clientAddressHeader && !settings.trustProxy)
    app.warnings.add('CLIENT_ADDRESS_HEADER is not used, since TRUST_PROXY names no proxy that may send it.')
  const blocks = createBlocks(db, settings.visitRetentionDays)
  const misses = createMisses(db)
  const { outdate, eraseRollupsOf, ...queries } = createQueries(app, blocks.keptSince)
  const { projection: countsProjection, reset: resetCount, remove: removeCount, ...counts } = createCounts(db)
  const projections = [countsProjection, blockProjection(db, blocks.keptSince), misses.projection]
  const ledger = createLedger(db, together(projections), log)
  const spool = createSpool({
    folder: join(settings.dataDir, 'spool'),
    maxBytes: settings.spoolMaxBytes,
    log,
    store: (batch) =>
      Promise.all([ledger.store(batch), app.events.emit('visits.stored', batch)]).then(() => undefined),
  })
  const keys = await keepVisitorKeys(app)
  const intake = createIntake({ settings, placeOf, countryData, keyOf: keys.of, writer: spool.writer })
  const ship = coalesce(async () => {
    if (database.isOpen()) await spool.ship()
  })
  const adopt = coalesce(() => spool.adopt())
  const fold = coalesce(() => ledger.foldAll())
  const missed = new Set<string>()
  let backlog = { visits: 0, lagMs: 0 }
  let batchesSetAside = 0
  let isReady = false

  function flush(): Promise<void> {
    intake.drain()
    missed.clear()
    spool.seal()
    return ship()
  }

  app.jobs.everyWithoutDatabase('write-spool', SPOOL_EVERY_MS, () => {
    intake.drain()
    spool.write()
  })
  // Apart, so that batches are still sealed while the database keeps the last one waiting.
  app.jobs.everyWithoutDatabase('seal-visits', SHIP_EVERY_MS, () => void flush().catch(() => undefined))
  app.jobs.everyWithoutDatabase('measure-spool', SHIP_EVERY_MS, spool.measure)
  app.jobs.every('store-visits', SHIP_EVERY_MS, async () => {
    await ship()
    // Not before the listeners are there.
    if (isReady) await adopt()
    await dropKeptBatches(db)
    backlog = await ledger.measureBacklog()
    batchesSetAside = await ledger.setAside.count()
  })
  app.jobs.everyWithoutDatabase('sync-spool', SYNC_EVERY_MS, spool.sync)
  app.jobs.every('fold-visits', 1000, ledger.foldDue)
  app.jobs.everyOnOne('expire-visits', HOUR_MS, blocks.expire)
  // An earlier run's visits should be in the first answers, but a large spool must not hold up the start.
  app.addHook('onReady', async () => {
    isReady = true
    if (!database.isOpen()) return
    await Promise.race([adopt().catch(() => undefined), sleep(3000, undefined, { ref: false })])
  })
  app.addHook('onClose', async () => {
    intake.drain()
    spool.seal()
    await database.promptly(flush).catch(() => undefined)
    if (spool.waiting() > 0) log.warn('The last visits stay in the spool until the next start')
    await spool.sync()
  })

  const countryDataDays = () => Math.floor((Date.now() - Date.parse(countryData().builtAt)) / DAY_MS)
  log.info(`The country data is ${countryDataDays()} days old; GEO_DATABASE can name a newer file`)
  app.metrics.gauge(
    'waypost_country_data_age_days',
    'The age of the country database',
    countryDataDays,
    'max',
  )
  app.metrics.gauge(
    'waypost_visits_waiting',
    'Visits that the database does not have yet',
    () => intake.waiting() + spool.waiting(),
  )
  app.metrics.gauge(
    'waypost_visits_unsummed',
    'Visits that are stored but not yet in the statistics',
    () => backlog.visits,
    'max',
  )
  app.metrics.gauge(
    'waypost_fold_lag_seconds',
    'The age of the oldest stored visits that are not yet in the statistics',
    () => backlog.lagMs / 1000,
    'max',
  )
  app.metrics.gauge(
    'waypost_visit_batches_set_aside',
    'Batches of visits that could not be folded, and wait for the operator',
    () => batchesSetAside,
    'max',
  )
  app.metrics.gauge(
    'waypost_fold_lanes_stuck',
    'Lanes whose fold keeps failing, or has not ended for two minutes',
    ledger.countStuckLanes,
    'max',
  )
  app.metrics.counters('waypost_folds_total', 'Folds that were done or tried', 'lane', ledger.folds)
  app.metrics.counters(
    'waypost_spool_losses_total',
    'Dropped visits, torn records and failed spool writes',
    'kind',
    spool.losses,
  )

  return {
    placeOf,
    countryOf: (address: string): string => placeOf(address).slice(0, 2),
    get countryData() {
      return countryData()
    },
    /** Takes a visit without waiting for anything. */
    take: intake.take,

    /** A flood of unknown paths is sampled, not stored whole. */
    recordMiss(domain: string, path: string, agent: string, referrer: string, address: string): void {
      const subject = subjectOf(NOBODY, undefined, `${domain}/${path.slice(0, 256).toWellFormed()}`)
      if (missed.size < MAX_MISSES_IN_A_SECOND) missed.add(subject)
      if (missed.has(subject)) intake.take({ subject, agent, referrer, address })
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
      const batch = new BatchWriter()
      for (const { at, userAgent, referrer, country } of past)
        batch.add(Date.parse(at), subject, {
          agent: userAgent ?? '',
          referrer: keptReferrer(referrer ?? '', settings.keepReferrerQuery),
          country: country ?? '',
        })
      // An id from 1970, so that the batch is due at once.
      const id = new ObjectId(hash('sha256', `${subject} ${position}`).slice(0, 16).padStart(24, '0'))
      await ledger.store({ id, visits: batch.visits, data: batch.takeLine() ?? Buffer.alloc(0) })
      return (await ledger.visitsIn(id)) ?? batch.visits
    },

    /** Forgets one link's count, statistics and single visits; with NOBODY, the misses. A link that `isGone` ranks nowhere anyway. */
    async erase(linkId: string, isGone = false): Promise<void> {
      if (!isGone) await resetCount(linkId)
      const days = isGone || linkId === NOBODY ? [] : await blocks.daysOf(linkId)
      // Before too, since a run that is cut short would no longer find the days.
      if (days.length > 0) await outdate(days)
      await Promise.all([
        blocks.erase(linkId),
        linkId === NOBODY ? misses.erase() : app.events.emit('visits.erased', linkId),
      ])
      await Promise.all([days.length > 0 && outdate(days), eraseRollupsOf(linkId)])
      // Last, since a link's count is what says that it has visits to erase.
      if (isGone) await removeCount(linkId)
    },

    /** From when different visitors are counted, or the choices of rules. */
    countedSince: async (_id: 'visitors' | 'choices'): Promise<Date> =>
      (await db.collection<{ _id: string; at: Date }>('visit_days').findOne({ _id }))?.at ?? new Date(0),

    /** Whether some visit is not in the numbers yet: one that this process holds, or a stored one. */
    hasUnfolded: async (): Promise<boolean> => intake.waiting() + spool.waiting() > 0 || ledger.hasWaiting(),

    counts,
    isFoldStuck: ledger.isStuck,
    countSetAside: ledger.setAside.count,
    isBackingUp: ledger.isBackingUp,
    keptSince: blocks.keptSince,
    ...queries,
    mostMissed: misses.ranked,
  }
}

export default defineService(
  'visits',
  ['settings', 'database', 'metrics', 'events', 'jobs', 'warnings', 'localCopies'],
  createVisits,
)
