// Takes visits without delaying their redirects, and sums them later without losing or doubling one.
import { hash } from 'node:crypto'
import type { IncomingMessage } from 'node:http'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import type { FastifyInstance } from 'fastify'
import { ObjectId } from 'mongodb'
import type { History } from '../../../schemas/visits.js'
import { coalesce } from '../../platform/coalesce.js'
import type { CollectionSpec } from '../../platform/mongo/collections.js'
import { defineService } from '../../platform/service.js'
import { UnavailableError } from '../../platform/status-pages/errors.js'
import { BatchWriter, DAY_MS, NOBODY, type Subject, subjectOf } from './capture/batch.js'
import { openCountries } from './capture/countries.js'
import { createSpool } from './capture/spool.js'
import { applyFold } from './fold/apply.js'
import { createLedger } from './fold/ledger.js'
import { createProjections } from './projections/index.js'
import { linkScope } from './projections/rollups.js'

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

export const visitCollections: CollectionSpec[] = [
  { name: 'rollups', shardBy: { field: '_id', middle: 'l8' } },
  { name: 'visits', shardBy: { field: '_id', middle: '8' } },
  { name: 'misses' },
  { name: 'visit_batches' },
  { name: 'visit_ledger', madeAtStart: true },
]

async function createVisits(app: FastifyInstance) {
  const { settings, database, log } = app
  const { countryOf, countryData } = await openCountries(settings.geoDatabase)
  const stores = createProjections(database, settings.visitRetentionDays)
  const ledger = createLedger(database.db, (table, fold) => applyFold(table, fold, stores.all))
  const spool = createSpool({
    folder: join(settings.dataDir, 'spool'),
    maxBytes: settings.spoolMaxBytes,
    log,
    store: (batch) => ledger.store(batch),
  })
  const ship = coalesce(() => spool.ship())
  const adopt = coalesce(() => spool.adopt())
  const fold = coalesce(() => ledger.foldAll())
  let misses = { writer: spool.writer(), count: 0 }
  let backlog = { visits: 0, oldest: Infinity }
  let newLinks = 0

  function flush(): Promise<void> {
    spool.seal()
    return ship()
  }

  async function foldWhenDue(): Promise<void> {
    if (newLinks < FOLD_AFTER_LINKS && Date.now() - backlog.oldest < FOLD_AFTER_MS) return
    newLinks = 0
    await fold()
    backlog = await ledger.backlog()
  }

  app.jobs.every('write-spool', SPOOL_EVERY_MS, spool.write)
  // Apart, so that batches are still sealed while the database keeps the last one waiting.
  app.jobs.every('seal-visits', SHIP_EVERY_MS, () => void flush().catch(() => undefined))
  app.jobs.every('store-visits', SHIP_EVERY_MS, async () => {
    await spool.measure()
    await ship()
    await adopt()
    await ledger.dropKept()
    backlog = await ledger.backlog()
  })
  app.jobs.every('fold-visits', 1000, foldWhenDue)
  app.jobs.everyOnOne('expire-visits', 3_600_000, stores.packs.expire)
  // An earlier run's visits should be in the first answers, but a large spool must not hold up the start.
  await Promise.race([adopt().catch(() => undefined), sleep(3000, undefined, { ref: false })])
  app.addHook('onClose', async () => {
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
    () => backlog.visits,
    'max',
  )
  app.metrics.counters(
    'waypost_spool_losses_total',
    'Dropped visits, torn records and failed spool writes',
    'kind',
    spool.losses,
  )

  function record(
    subject: Subject | string,
    agent: string,
    referrer: string,
    address: string,
    request?: IncomingMessage,
  ): void {
    const writer = spool.writer()
    if (typeof subject !== 'string' && subject.batch === 0) newLinks++
    writer.add(Date.now(), subject, { agent, referrer, country: countryOf(address), request })
    if (writer.size > MAX_BATCH_BYTES) spool.seal()
  }

  return {
    countryOf,
    countryData,
    /** Takes a visit without waiting for anything. The address is used for its country and not kept. */
    record,

    /** A flood of unknown paths is sampled, not stored whole. */
    recordMiss(
      domain: string,
      path: string,
      agent: string,
      referrer: string,
      address: string,
      request?: IncomingMessage,
    ): void {
      if (misses.writer !== spool.writer()) misses = { writer: spool.writer(), count: 0 }
      const subject = subjectOf(NOBODY, undefined, `${domain}/${path.slice(0, 256).toWellFormed()}`)
      if (misses.writer.has(subject) || ++misses.count <= MAX_MISSES_IN_A_BATCH)
        record(subject, agent, referrer, address, request)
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
        writer.add(Date.parse(at), subject, {
          agent: userAgent ?? '',
          referrer: referrer ?? '',
          country: country ?? '',
        })
      // An id from 1970, so that the batch is due at once.
      const id = new ObjectId(hash('sha256', `${subject} ${position}`).slice(0, 16).padStart(24, '0'))
      await ledger.store({ id, visits: writer.visits, data: writer.takeLine() ?? Buffer.alloc(0) })
      return (await ledger.visitsIn(id)) ?? writer.visits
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

export default defineService('visits', ['settings', 'database', 'metrics', 'jobs'], createVisits)
