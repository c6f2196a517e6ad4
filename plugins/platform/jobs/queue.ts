// Work that one instance does for all. A task is leased by moving its time ahead, by the database's clock.
import { randomUUID } from 'node:crypto'
import type { Db } from 'mongodb'
import { HOUR_MS } from '../durations.js'
import { fromNow, isPast, whileRenewing } from '../mongo/clock.js'

export interface Task {
  _id: string
  name: string
  data?: unknown
  dueAt: Date
  /** Since it last succeeded. */
  attempts: number
  /** Names the lease while it runs. */
  holder?: string
  /** It was asked for again since it was taken. */
  again?: boolean
}

const LEASE_MS = 6000
const MAX_RETRY_MS = HOUR_MS

export function createQueue(db: Db) {
  const tasks = db.collection<Task>('tasks')
  return {
    /** Makes a task due now. If it is running, it runs once more. */
    add: (_id: string, name: string, data?: unknown) =>
      tasks.updateOne(
        { _id },
        [
          {
            $set: {
              name,
              data: { $literal: data ?? null },
              attempts: 0,
              again: true,
              dueAt: { $cond: ['$holder', '$dueAt', '$$NOW'] },
            },
          },
        ],
        { upsert: true },
      ),

    take: (names: string[]) =>
      tasks.findOneAndUpdate(
        { name: { $in: names }, $expr: isPast('dueAt') },
        [
          {
            $set: {
              dueAt: fromNow(LEASE_MS),
              holder: randomUUID(),
              again: false,
              attempts: { $add: ['$attempts', 1] },
            },
          },
        ],
        { sort: { dueAt: 1 }, returnDocument: 'after' },
      ),

    /** Runs a task that was taken. `work` says whether it is done; if not, it is tried again after a pause that doubles. */
    async run(
      { _id, holder, attempts }: Task,
      everyMs: number | undefined,
      work: () => Promise<boolean>,
    ): Promise<void> {
      const own = { _id, holder }
      const isDone = await whileRenewing(
        LEASE_MS,
        () => tasks.updateOne(own, [{ $set: { dueAt: fromNow(LEASE_MS) } }]),
        work,
      )
      if (
        isDone &&
        everyMs === undefined &&
        (await tasks.deleteOne({ ...own, again: false })).deletedCount > 0
      )
        return
      const pause = isDone ? (everyMs ?? 0) : Math.min(500 * 2 ** attempts, MAX_RETRY_MS)
      await tasks.updateOne(own, [
        {
          $set: {
            dueAt: { $cond: ['$again', '$$NOW', fromNow(pause)] },
            holder: '$$REMOVE',
            ...(isDone && { attempts: 0 }),
          },
        },
      ])
    },
  }
}
