// What is known of each request that had an Idempotency-Key. It is stored before the work begins, so it outlasts a kill.
import { setTimeout as sleep } from 'node:timers/promises'
import { Binary, type Db, ObjectId } from 'mongodb'
import { fromNow, isPast, whileRenewing } from '../mongo/clock.js'
import { isDuplicateKey } from '../mongo/driver-errors.js'
import { HttpError } from '../status-pages/errors.js'
import type { Seal } from './seal.js'

interface RetryRecord {
  _id: string
  fingerprint: string
  /** Whoever works on it has a lease. */
  holder: ObjectId
  until: Date
  notes?: unknown[]
  answer?: Binary
  /** It is forgotten a day after this. */
  at: Date
}

export interface Answer {
  status: number
  headers: Record<string, string>
  body: Buffer
}

/** For work that can be taken up again. It notes what it is about to store, and looks for that next time. */
export interface Progress {
  earlierNotes: unknown[]
  /** Throws if another has taken the request over, as after this process has stalled. */
  note(notes: unknown[]): Promise<void>
}

export interface Attempt extends Progress {
  /** Keeps the lease meanwhile. */
  run<T>(work: () => Promise<T>): Promise<T>
  /** One that takes more room than this is not kept. */
  finish(answer: Answer, maxBytes: number): Promise<void>
  /** For a refusal that did nothing, and that a repeat should not get. */
  forget(): Promise<void>
  /** For a failure. The work may have taken effect, or still be under way: a repeat waits until it has ended. */
  abandon(): Promise<void>
}

const LEASE_MS = 6000
/** A little more than a lease, so that a repeat just after a kill is answered. */
const PATIENCE_MS = 8000
/** What fits in a document. */
export const MAX_SEALED_BYTES = 15 * 2 ** 20

const inUse = () =>
  new HttpError(
    409,
    'idempotency-key-in-use',
    'The first request with this Idempotency-Key is still under way',
    {
      headers: { 'retry-after': '5' },
    },
  )

const outcomeUnknown = () =>
  new HttpError(
    409,
    'idempotency-outcome-unknown',
    'The first request with this Idempotency-Key was cut short, and may have taken effect. See whether it did, and if not, send it with a new key',
  )

export function createAttempts(db: Db) {
  const retries = db.collection<RetryRecord>('retries')

  function attemptOf(seal: Seal, holder: ObjectId, earlier?: RetryRecord): Attempt {
    const own = { _id: seal.id, holder }
    const lease = (ms: number) => retries.updateOne(own, [{ $set: { until: fromNow(ms) } }])
    let working: Promise<unknown> = Promise.resolve()
    return {
      earlierNotes: earlier?.notes ?? [],
      async note(notes) {
        if ((await retries.updateOne(own, { $set: { notes } })).matchedCount === 0) throw inUse()
      },
      run: (work) => (working = whileRenewing(LEASE_MS, () => lease(LEASE_MS), work)),
      async finish({ body, ...head }, maxBytes) {
        const sealed = await seal.close(Buffer.concat([Buffer.from(`${JSON.stringify(head)}\n`), body]))
        if (sealed.length > Math.min(maxBytes, MAX_SEALED_BYTES)) await lease(0)
        else await retries.updateOne(own, { $set: { answer: new Binary(sealed) }, $unset: { notes: true } })
      },
      async forget() {
        await (earlier ? lease(0) : retries.deleteOne(own))
      },
      async abandon() {
        await Promise.allSettled([working])
        await lease(0)
      },
    }
  }

  async function answerIn(seal: Seal, sealed: Binary): Promise<Answer> {
    const bytes = await seal.open(sealed.value())
    const headEnd = bytes.indexOf('\n')
    const head = JSON.parse(bytes.toString('utf8', 0, headEnd)) as Omit<Answer, 'body'>
    return { ...head, body: bytes.subarray(headEnd + 1) }
  }

  /** Gives the first answer, or else the turn to work on the request. */
  return async function begin(
    seal: Seal,
    fingerprint: string,
    canResume: boolean,
  ): Promise<Answer | Attempt> {
    const { id: _id } = seal
    const holder = new ObjectId()
    const lease = { holder, until: fromNow(LEASE_MS) }
    const ifNew = { $cond: ['$holder', '$$ROOT', { _id: '$_id', fingerprint, at: '$$NOW', ...lease }] }
    for (let waitedMs = 0, pauseMs = 25; waitedMs < PATIENCE_MS; pauseMs = Math.min(2 * pauseMs, 500)) {
      const earlier = await retries
        .findOneAndUpdate({ _id }, [{ $replaceWith: ifNew }], { upsert: true })
        .catch((error) => (isDuplicateKey(error) ? retries.findOne({ _id }) : Promise.reject(error as Error)))
      if (!earlier) return attemptOf(seal, holder)
      if (earlier.fingerprint !== fingerprint)
        throw new HttpError(
          422,
          'idempotency-key-reused',
          'This Idempotency-Key was used for another request',
        )
      if (earlier.answer) return answerIn(seal, earlier.answer)
      const cutShort = { _id, answer: { $exists: false }, $expr: isPast('until') }
      if (!canResume && (await retries.findOne(cutShort))) throw outcomeUnknown()
      const taken = canResume && (await retries.findOneAndUpdate(cutShort, [{ $set: lease }]))
      if (taken) return attemptOf(seal, holder, taken)
      await sleep(pauseMs)
      waitedMs += pauseMs
    }
    throw inUse()
  }
}
