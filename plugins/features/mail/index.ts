// Queues email and sends it. Who gets what, and its words, are up to `letters`.
import type { FastifyInstance } from 'fastify'
import type { ObjectId } from 'mongodb'
import { defineService } from '../../platform/service.js'
import { BusinessRuleError } from '../../platform/status-pages/errors.js'
import { createChoices } from './choices.js'
import type { Kind } from './kinds.js'
import { createQueue, MAX_WAITING, type Posting } from './queue.js'
import { createSender, type Outcome, type Writers } from './sender.js'

declare module 'fastify' {
  interface FastifyInstance {
    mail: ReturnType<typeof createMail>
  }
}

declare module '../../platform/events.js' {
  interface Events {
    /** Something that a user signs in with has been changed. */
    'user.secured': { userId: string; what: 'password' | 'email' | 'second-factor'; formerEmail?: string }
  }
}

const POLL_MS = 500

function createMail(app: FastifyInstance) {
  const { db } = app.database
  const server = app.settings.mail
  const queue = createQueue(db)
  const choices = createChoices(db)
  const outcomes: Record<Outcome, number> = {
    sent: 0,
    failed: 0,
    refused: 0,
    abandoned: 0,
    limited: 0,
    dropped: 0,
  }
  const sendDue = server && createSender(app, server, queue, outcomes)

  let waiting = 0
  app.metrics.counters('waypost_mail_messages_total', 'What became of emails', 'outcome', outcomes)
  app.metrics.gauge('waypost_mail_waiting', 'Emails that wait to be sent', () => waiting, 'max')

  return {
    isOn: server !== undefined,
    choices,

    requireOn(): void {
      if (!server)
        throw new BusinessRuleError(
          'mail-off',
          'This service sends no email: its operator has not set SMTP_URL',
        )
    },

    /** Only stores them. Gives how many there was room for, from the first on. */
    async post<K extends Kind>(kind: K, postings: Posting<K>[]): Promise<number> {
      if (!server) return 0
      const dropped = await queue.add(kind, postings)
      outcomes.dropped += dropped
      if (dropped > 0)
        app.log.warn({ kind, dropped }, `Emails were dropped: ${MAX_WAITING} of their kind wait`)
      return postings.length - dropped
    },

    startSending(writers: Writers): void {
      if (!sendDue) return
      app.jobs.every('send-mail', POLL_MS, (signal) => sendDue(writers, signal))
      app.jobs.every('count-mail', 4 * POLL_MS, async () => (waiting = await queue.length()))
    },

    /** All that is kept here about a user. */
    async dataOf(userId: ObjectId) {
      const letters = await queue.waitingFor(userId)
      return {
        ...(await choices.of(userId)),
        waiting: letters.map(({ kind, address = null, queuedAt }) => ({
          kind,
          address,
          queuedAt: queuedAt.toISOString(),
        })),
      }
    },

    /** Removes a deleted user's choices, and whatever waits for them or for these addresses. */
    async forget(userId: ObjectId, emails: string[]): Promise<void> {
      await choices.forget(userId)
      await queue.forget(userId, emails)
    },
  }
}

export default defineService('mail', ['settings', 'database', 'jobs', 'metrics'], createMail)
