// Takes the database from unreached to usable: connect, check the format, migrate, and run the plugins' first steps.
import { setTimeout as sleep } from 'node:timers/promises'
import type { FastifyInstance } from 'fastify'
import type { Db } from 'mongodb'
import { UnavailableError } from '../status-pages/errors.js'
import { type DurableClient, UnreachableError } from './connect.js'
import { isOutage } from './driver-errors.js'
import { migrate, type Migration, readFormat, refuseNewerFormat } from './migrations.js'
import { databaseAway } from './reachability.js'

/** One that an outage cuts short runs again. */
type Step = () => Promise<unknown>

export interface OpeningOptions {
  migrations?: Migration[]
  /** Hears what a long start is waiting for. */
  onProgress?(progress: string): void
  /** Runs before the migrations, and may refuse the start. */
  beforeUse?(db: Db): Promise<unknown>
}

export interface Opening {
  /** Whether the format is current and every step has run. It stays so during later outages. */
  isOpen(): boolean
  /** Rejects if the database turns out to be unfit, such as for wrong credentials or a newer format. */
  whenOpen(): Promise<void>
  /** The 503 for a request that comes before then. */
  whyNotOpen(): UnavailableError
  /** Runs `step` before the migrations, where it may meet an older format. If that is past, it runs now. */
  onConnect(step: Step): Promise<void>
  /** Runs `step` after the migrations, before any job or guarded request. If that is past, it runs now. */
  onOpen(step: Step): Promise<void>
  /** Opens the database, and fails if it is away. */
  open(): Promise<void>
  /** Waits for neither an outage nor a long migration: the opening then goes on until it succeeds or is refused. */
  openOrCarryOn(): Promise<void>
}

/** How long a start that can carry on waits to connect, and then for each kind of database to open. */
const PATIENCE_MS = { connecting: 3000, older: 2000, current: 10_000, empty: 60_000 }
const RETRY_MS = 500

const mayPass = (error: unknown): error is Error =>
  error instanceof UnreachableError || error instanceof UnavailableError || isOutage(error)

function createSteps() {
  const waiting: Step[] = []
  let areDone = false
  return {
    areDone: () => areDone,
    async add(step: Step): Promise<void> {
      if (areDone) await step()
      else waiting.push(step)
    },
    async run(): Promise<void> {
      for (let step = waiting[0]; step; step = waiting[0]) {
        await step()
        waiting.shift()
      }
      areDone = true
    },
  }
}

function createSignal<T = void>() {
  let resolve: (value: T) => void = () => undefined
  let reject: (error: unknown) => void = () => undefined
  const promise = new Promise<T>((...settlers) => void ([resolve, reject] = settlers))
  // Nobody need be waiting.
  promise.catch(() => undefined)
  return { promise, resolve, reject }
}

/** `onReached` is called once visitors can be served from the database. */
export function createOpening(
  app: FastifyInstance,
  { client, db, onReached }: { client: DurableClient; db: Db; onReached(): void },
  { migrations, onProgress, beforeUse }: OpeningOptions,
): Opening {
  const connectSteps = createSteps()
  const openSteps = createSteps()
  const opened = createSignal()
  const connected = createSignal<'empty' | 'older' | 'current'>()
  const interrupted = createSignal()
  const closing = new AbortController()
  app.addHook('onClose', async () => closing.abort())
  let migrationProgress: string | undefined

  function reportMigration(progress: string): void {
    migrationProgress = progress
    onProgress?.(progress)
  }

  async function checkFormat() {
    if (!migrations) return 'current'
    const format = await readFormat(db)
    refuseNewerFormat(format, migrations.length)
    if (format.reached === 0) return 'empty'
    return format.reached < migrations.length ? 'older' : 'current'
  }

  async function attempt(): Promise<void> {
    await client.reach()
    await beforeUse?.(db)
    connected.resolve(await checkFormat())
    await connectSteps.run()
    onReached()
    if (migrations) await migrate(db, migrations, reportMigration)
    await openSteps.run()
  }

  async function keepTrying(): Promise<void> {
    let lastReason: string | undefined
    while (!openSteps.areDone()) {
      try {
        await attempt()
        if (lastReason) onProgress?.('The database answers now')
      } catch (error) {
        if (closing.signal.aborted || !mayPass(error)) throw error
        migrationProgress = undefined
        if (error.message !== lastReason) onProgress?.(`${error.message}. Trying again until it answers`)
        lastReason = error.message
        interrupted.resolve()
        await sleep(RETRY_MS, undefined, { signal: closing.signal })
      }
    }
  }

  function begin(work: () => Promise<void>): Promise<void> {
    work().then(opened.resolve, (error: unknown) => {
      // A close is no refusal. The client may have connected after it was closed.
      if (closing.signal.aborted) void client.close().catch(() => undefined)
      else opened.reject(error)
    })
    return opened.promise
  }

  async function patienceEnds(): Promise<void> {
    const pause = (ms: number) => sleep(ms, undefined, { ref: false })
    const kind = await Promise.race([
      connected.promise,
      client.whenAllServersFail(),
      pause(PATIENCE_MS.connecting),
    ])
    if (kind) await pause(PATIENCE_MS[kind])
  }

  return {
    isOpen: openSteps.areDone,
    whenOpen: () => opened.promise,
    whyNotOpen: () => (migrationProgress ? new UnavailableError(migrationProgress) : databaseAway()),
    onConnect: connectSteps.add,
    onOpen: openSteps.add,
    open: () => begin(attempt),
    openOrCarryOn: () => Promise.race([patienceEnds(), interrupted.promise, begin(keepTrying)]),
  }
}
