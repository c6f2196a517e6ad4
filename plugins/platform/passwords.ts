import { hash, verify } from '@node-rs/argon2'
import type { FastifyInstance } from 'fastify'
import { networkOf } from './addresses.js'
import { limitTries } from './mongo/tries.js'
import { defineService } from './service.js'
import { createTurns } from './turns.js'

declare module 'fastify' {
  interface FastifyInstance {
    passwords: ReturnType<typeof createPasswords>
  }
}

const MAX_WAITING = 100

/** A hash from a file decides what checking it costs, so only moderate ones are taken. */
export function isAcceptableHash(text: string): boolean {
  const costs =
    /^\$argon2id\$v=19\$m=(\d+),t=([1-9]),p=([1-4])\$[A-Za-z\d+/]{11,64}\$[A-Za-z\d+/]{16,128}$/.exec(text)
  return costs !== null && Number(costs[1]) <= 65536
}

function createPasswords(app: FastifyInstance) {
  const tries = limitTries(app.database.db, {
    max: 10,
    perMs: 60_000,
    refusal: 'Too many wrong passwords',
  })
  // Each hash takes 19 MB and a core, so few run at once. A client holds at most two places in the shared line.
  const line = () =>
    createTurns({ atOnce: 2, waiting: MAX_WAITING, refusal: 'Too many passwords are being checked' })
  const shared = line()
  const byClient = line()
  const bySubject = line()
  const inTurn = <T>(client: string, work: () => Promise<T>) => byClient(client, () => shared('', work))
  let decoy: Promise<string> | undefined

  return {
    hash: (password: string, client = ''): Promise<string> =>
      inTurn(client, () => hash(password.normalize('NFC'))),

    /** For a password that its owner supplies, where no limit is needed. */
    matches: async (stored: string | undefined, password: string): Promise<boolean> =>
      stored !== undefined && inTurn('', () => verify(stored, password.normalize('NFC'))),

    /** Checks a password, under a limit on failures for one subject and address. With no hash it takes as long, and fails. */
    verify(stored: string | undefined, password: string, subject: string, address: string): Promise<boolean> {
      const network = networkOf(address)
      const guesser = `${subject}\n${network}`
      async function attempt(): Promise<boolean> {
        await tries.count(guesser)
        const giveBack = () => tries.giveBack(guesser)
        const right = await shared('', async () =>
          verify(stored ?? (await (decoy ??= hash('decoy'))), password.normalize('NFC')),
        ).catch(async (error) => {
          await giveBack()
          throw error
        })
        if (!right || !stored) return false
        await giveBack()
        return true
      }
      // A few at a time: for a subject, so that right passwords sent together do not fill the count, and for a
      // client, so that counting its tries cannot take every connection to the database.
      return bySubject(guesser, () => byClient(network, attempt))
    },
  }
}

export default defineService('passwords', ['database'], createPasswords)
