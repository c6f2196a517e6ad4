// Takes a deleted user's name and emails out of everything. The work is stored before the user goes, so no crash
// loses it. It is done again several times, since a request or a job that knew the name may write it later.
import { once } from 'node:events'
import type { FastifyInstance } from 'fastify'
import type { ObjectId } from 'mongodb'
import { DAY_MS, HOUR_MS } from '../../platform/durations.js'
import type { Events } from '../../platform/events.js'
import { fromNow, isPast } from '../../platform/mongo/clock.js'
import { erasureCollection, type ErasureRecord } from './records.js'
import { eraseById, eraseByNameAndEmail } from './traces.js'

const JOB = 'erase-users'
const LOOK_EVERY_MS = 5000
/** How long the request that deletes a user works on this. The job does the rest. */
const IN_REQUEST_MS = 2000
const PAUSES_MS = [5000, 60_000, 600_000, HOUR_MS, DAY_MS]
/** A user who is still there after this long was not deleted after all. */
const ABANDONED_MS = HOUR_MS

export function createErasures(app: FastifyInstance) {
  const erasures = erasureCollection(app.database.db)

  async function runPass(erasure: ErasureRecord, signal: AbortSignal): Promise<void> {
    const { _id, last, pausesMs } = erasure
    if (last) {
      await eraseByNameAndEmail(app, erasure)
      await erasures.updateOne({ _id }, { $unset: { last: 1 } })
    }
    await eraseById(app, _id, signal)
    const [pause, ...later] = pausesMs
    await (pause === undefined
      ? erasures.deleteOne({ _id, pausesMs })
      : erasures.updateOne({ _id, pausesMs }, [{ $set: { pausesMs: later, dueAt: fromNow(pause) } }]))
  }

  async function runDue(signal: AbortSignal): Promise<void> {
    for (;;) {
      // Put off first, so that one which fails holds up no other.
      const erasure = await erasures.findOneAndUpdate(
        { $expr: isPast('dueAt') },
        [{ $set: { dueAt: fromNow(2 * LOOK_EVERY_MS) } }],
        { sort: { dueAt: 1 } },
      )
      if (!erasure || signal.aborted) return
      const { _id, deletedAt } = erasure
      if (!(await app.people.exists(_id))) await runPass(erasure, signal)
      else if (Date.now() - deletedAt.getTime() > ABANDONED_MS) await erasures.deleteOne({ _id, deletedAt })
    }
  }

  app.jobs.everyOnOne(JOB, LOOK_EVERY_MS, runDue)

  return {
    async plan({ user, isByThemselves }: Events['user.deleting']): Promise<void> {
      const { _id, userName, login, email } = user
      const last = {
        names: [userName],
        emails: [login, email].filter((known) => known !== undefined),
        isByThemselves,
      }
      const $set = {
        deletedAt: new Date(),
        last: { $literal: last },
        pausesMs: PAUSES_MS,
        dueAt: fromNow(IN_REQUEST_MS),
      }
      await erasures.updateOne({ _id }, [{ $set }], { upsert: true })
    },

    /** For most users, all is gone by the time that their deletion is answered. */
    async beginIfDeleted(_id: ObjectId): Promise<void> {
      const erasure = await erasures.findOne({ _id })
      if (!erasure || (await app.people.exists(_id))) return
      const signal = AbortSignal.timeout(IN_REQUEST_MS)
      const pass = app.jobs.beside(JOB, () =>
        runPass(erasure, signal).catch((error: unknown) => {
          if (error !== signal.reason) throw error
        }),
      )
      await Promise.race([pass, once(signal, 'abort')])
    },
  }
}
