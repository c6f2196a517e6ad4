// How many reports are taken in an hour, from one sender and from all, counted over every instance. A sender is a short
// number, made with a key that goes with its hour. Thousands of addresses share each number, so it names none.
import { createHmac, randomBytes } from 'node:crypto'
import type { Db } from 'mongodb'
import { HOUR_MS } from '../../platform/durations.js'
import { networkOf } from '../../platform/addresses.js'
import { RateLimitedError } from '../../platform/status-pages/errors.js'

interface HourRecord {
  _id: number
  key: string
  total: number
  bySender: Record<string, number>
  expiresAt: Date
}

/** What this process has learnt of an hour, so that a flood is refused without asking the database. */
interface Hour {
  _id: number
  key: string
  isFull: boolean
  spentSenders: Set<string>
}

const FROM_ONE_SENDER = 10
/** From here on only a sender's first is taken, so that a few cannot use up what is left for the others. */
const WHEN_BUSY = 500
const IN_ALL = 2000
const SENDER_HEX_DIGITS = 5

export function createAllowance(db: Db) {
  const hours = db.collection<HourRecord>('abuse_allowances')
  let known: Hour | undefined

  async function currentHour(): Promise<Hour> {
    const _id = Math.floor(Date.now() / HOUR_MS)
    if (known?._id === _id) return known
    const $setOnInsert = {
      key: randomBytes(16).toString('base64url'),
      total: 0,
      bySender: {},
      expiresAt: new Date((_id + 1) * HOUR_MS),
    }
    const stored = await hours.findOneAndUpdate({ _id }, { $setOnInsert }, { upsert: true })
    known = { _id, key: stored?.key ?? $setOnInsert.key, isFull: false, spentSenders: new Set() }
    return known
  }

  const refusalIn = ({ _id }: Hour) =>
    new RateLimitedError(
      'Too many reports',
      Math.max(1, Math.ceil(((_id + 1) * HOUR_MS - Date.now()) / 1000)),
    )

  return {
    /** Counts one report, or refuses it. */
    async spend(address: string): Promise<void> {
      const hour = await currentHour()
      const { _id, key } = hour
      const sender = createHmac('sha256', key)
        .update(networkOf(address))
        .digest('hex')
        .slice(0, SENDER_HEX_DIGITS)
      if (hour.isFull || hour.spentSenders.has(sender)) throw refusalIn(hour)

      const own = `bySender.${sender}`
      const $or = [
        { total: { $lt: IN_ALL }, [own]: { $exists: false } },
        { total: { $lt: WHEN_BUSY }, [own]: { $lt: FROM_ONE_SENDER } },
      ]
      const { matchedCount } = await hours.updateOne({ _id, $or }, { $inc: { total: 1, [own]: 1 } })
      if (matchedCount > 0) return
      const stored = await hours.findOne({ _id }, { projection: { total: 1 } })
      // An hour that the database's clock has ended first is made again by the next report.
      if (!stored) known = undefined
      else if (stored.total >= IN_ALL) hour.isFull = true
      else hour.spentSenders.add(sender)
      throw refusalIn(hour)
    },
  }
}
