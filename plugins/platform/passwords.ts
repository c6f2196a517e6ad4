import { createHash } from 'node:crypto'
import { hash, verify } from '@node-rs/argon2'
import type { FastifyInstance } from 'fastify'
import ipaddr from 'ipaddr.js'
import type { Db } from 'mongodb'
import pLimit from 'p-limit'
import { defineService } from './service.js'
import { RateLimitedError } from './status-pages/errors.js'

declare module 'fastify' {
  interface FastifyInstance {
    passwords: ReturnType<typeof createPasswords>
  }
}

const MAX_FAILURES = 10
const WINDOW_MS = 60_000
const MAX_WAITING = 100

export const setUpPasswords = (db: Db) =>
  db.collection('attempts').createIndex({ until: 1 }, { expireAfterSeconds: 0 })

/** A hash from a file decides what checking it costs, so only moderate ones are taken. */
export function isAcceptableHash(text: string): boolean {
  const costs =
    /^\$argon2id\$v=19\$m=(\d+),t=([1-9]),p=([1-4])\$[A-Za-z\d+/]{11,64}\$[A-Za-z\d+/]{16,128}$/.exec(text)
  return costs !== null && Number(costs[1]) <= 65536
}

/** One IPv6 customer holds a whole /64. */
export function networkOf(address: string): string {
  const parsed = ipaddr.isValid(address) ? ipaddr.process(address) : undefined
  return parsed instanceof ipaddr.IPv6 ? parsed.parts.slice(0, 4).join(':') : String(parsed ?? address)
}

function createPasswords(app: FastifyInstance) {
  const attempts = app.database.db.collection<{ _id: string; count: number; until: Date }>('attempts')
  // Each hash takes 19 MB and a core: a flood waits in a short queue, and redirects keep their share.
  const queue = pLimit(2)
  let decoy: Promise<string> | undefined

  async function inTurn<T>(work: () => Promise<T>): Promise<T> {
    if (queue.pendingCount >= MAX_WAITING)
      throw new RateLimitedError('Too many passwords are being checked', 1)
    return queue(work)
  }

  /** A try is counted before it is made, so that parallel ones on any instance cannot pass the limit. */
  async function countTry(_id: string): Promise<void> {
    const open = { $gt: ['$until', '$$NOW'] }
    const count = { $cond: [open, { $add: ['$count', 1] }, 1] }
    const until = { $cond: [open, '$until', { $add: ['$$NOW', WINDOW_MS] }] }
    const tries = await attempts.findOneAndUpdate({ _id }, [{ $set: { count, until } }], {
      upsert: true,
      returnDocument: 'after',
    })
    if (tries && tries.count > MAX_FAILURES) {
      throw new RateLimitedError(
        'Too many wrong passwords',
        Math.max(1, Math.ceil((tries.until.getTime() - Date.now()) / 1000)),
      )
    }
  }

  return {
    hash: (password: string): Promise<string> => inTurn(() => hash(password.normalize('NFC'))),

    /** For a password that its owner supplies, where no limit is needed. */
    matches: async (stored: string | undefined, password: string): Promise<boolean> =>
      stored !== undefined && inTurn(() => verify(stored, password.normalize('NFC'))),

    /** Checks a password, under a limit on failures for one subject and address. With no hash it takes as long, and fails. */
    verify: (
      stored: string | undefined,
      password: string,
      subject: string,
      address: string,
    ): Promise<boolean> =>
      inTurn(async () => {
        const _id = createHash('sha256')
          .update(`${subject}\n${networkOf(address)}`)
          .digest('base64url')
        await countTry(_id)
        const right = await verify(stored ?? (await (decoy ??= hash('decoy'))), password.normalize('NFC'))
        if (!right || !stored) return false
        await attempts.updateOne({ _id }, { $inc: { count: -1 } })
        return true
      }),
  }
}

export default defineService('passwords', ['database'], createPasswords)
