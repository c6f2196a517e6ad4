// The secret of each UTC day, with which all instances turn an address and a browser into the same number.
// Once it is destroyed, nobody can tell whose number that was.
import { randomBytes } from 'node:crypto'
import { Type } from '@sinclair/typebox'
import type { FastifyInstance } from 'fastify'
import { DAY_MS } from '../../../platform/durations.js'

/** For the visits of the day's last moments. */
const GRACE_MS = 2000
const RENEW_EVERY_MS = 1000

const KeysByDay = Type.Array(Type.Tuple([Type.Integer(), Type.String()]))

const currentDay = () => Math.floor((Date.now() - GRACE_MS) / DAY_MS)

export async function keepVisitorKeys({ database, jobs, localCopies }: FastifyInstance) {
  const stored = database.db.collection<{ _id: number; key: string; expiresAt: Date }>('visitor_keys')
  const copy = await localCopies.open('visitor-keys', KeysByDay)
  const keys = new Map(copy.found)
  let fetchedOn = 0

  async function forgetPastKeys(): Promise<void> {
    const pastDays = [...keys.keys()].filter((day) => day < currentDay())
    for (const day of pastDays) keys.delete(day)
    if (pastDays.length > 0) await copy.save([...keys])
  }

  /** Fetches tomorrow's too, so that an outage over midnight does no harm. */
  async function fetchKeys(): Promise<void> {
    const today = currentDay()
    if (fetchedOn === today) return
    for (const _id of [today, today + 1]) {
      const $setOnInsert = {
        key: randomBytes(16).toString('base64url'),
        expiresAt: new Date((_id + 1) * DAY_MS),
      }
      const known = await stored.findOneAndUpdate({ _id }, { $setOnInsert }, { upsert: true })
      keys.set(_id, known?.key ?? $setOnInsert.key)
    }
    await copy.save([...keys])
    // By the database's clock, so that one that runs ahead here cannot destroy a key that is in use.
    await stored.deleteMany({ $expr: { $lte: ['$expiresAt', '$$NOW'] } })
    fetchedOn = today
  }

  await forgetPastKeys()
  await database.onConnect(fetchKeys)
  jobs.everyWithoutDatabase('forget-visitor-keys', RENEW_EVERY_MS, forgetPastKeys)
  jobs.every('renew-visitor-keys', RENEW_EVERY_MS, fetchKeys)

  return { of: (day: number): string | undefined => keys.get(day) }
}
