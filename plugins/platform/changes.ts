import { setTimeout as sleep } from 'node:timers/promises'
import type { FastifyInstance } from 'fastify'
import { type Db, ObjectId } from 'mongodb'
import { defineService } from './service.js'

declare module 'fastify' {
  interface FastifyInstance {
    changes: ReturnType<typeof createChanges>
  }
}

/** `keys` is undefined when anything may have changed. */
type Listener = (keys?: string[]) => unknown

const POLL_MS = 400
/** How long a notice keeps being acted on: longer than the write that it announces can take. */
const WINDOW_MS = 5000
/** After a longer gap between two polls, a notice may have gone unseen. */
const GAP_MS = 1500

export const setUpChanges = (db: Db) =>
  db.collection('changes').createIndex({ at: 1 }, { expireAfterSeconds: 60 })

/**
 * Keeps every instance's caches in step with edits. A notice is stored before the edit and acted on for a
 * few seconds, so that no crash can come between the two. Polling works alike on every kind of deployment,
 * and unlike a change stream it costs nothing for each counter update.
 */
function createChanges(app: FastifyInstance) {
  const notices = app.database.db.collection<{ topic: string; keys: string[]; at: Date }>('changes')
  const listeners = new Map<string, Listener>()
  const closing = new AbortController()
  let polledAt = performance.now()
  let doubtUntil = 0

  const post = (topic: string, keys: string[]) =>
    notices.updateOne(
      { _id: new ObjectId() },
      { $set: { topic, keys }, $currentDate: { at: true } },
      { upsert: true },
    )

  async function poll(): Promise<void> {
    // The server's clock decides, so instances' clocks may differ.
    const recent = await notices
      .find({ $expr: { $gt: ['$at', { $subtract: ['$$NOW', WINDOW_MS] }] } })
      .toArray()
    const now = performance.now()
    // Writes that were stuck in an outage land just after it.
    if (now - polledAt > GAP_MS) doubtUntil = now + GAP_MS
    polledAt = now
    for (const [topic, listener] of listeners) {
      const keys = recent.filter((notice) => notice.topic === topic).flatMap((notice) => notice.keys)
      if (now < doubtUntil) await listener()
      else if (keys.length > 0) await listener(keys)
    }
  }

  async function follow(): Promise<void> {
    while (await sleep(POLL_MS, true, { signal: closing.signal, ref: false }).catch(() => false)) {
      // The next poll that is answered sees the gap.
      await poll().catch(() => undefined)
    }
  }

  void follow()
  app.addHook('onClose', async () => closing.abort())

  return {
    listen(topic: string, listener: Listener): void {
      listeners.set(topic, listener)
    },

    /** Runs a write that outdates `keys`: at once on this instance, within two seconds on the others. */
    async announce<T>(topic: string, keys: string[], write: () => Promise<T>): Promise<T> {
      const started = performance.now()
      await post(topic, keys)
      try {
        return await write()
      } finally {
        if (performance.now() - started > GAP_MS) post(topic, keys).catch(() => undefined)
        await listeners.get(topic)?.(keys)
      }
    },
  }
}

export default defineService('changes', ['database'], createChanges)
