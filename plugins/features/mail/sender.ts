// Sends the letters that are due. Every process takes part, one letter at a time.
import type { FastifyInstance } from 'fastify'
import { HOUR_MS } from '../../platform/durations.js'
import { countTry } from '../../platform/mongo/tries.js'
import { isPlainAddress, mailboxOf } from './addresses.js'
import { type Kind, KINDS } from './kinds.js'
import type { Queue } from './queue.js'
import type { Letter } from './records.js'
import { failureOf, isAboutLetter, isFinal, type SmtpFailure, smtpTransport } from './smtp.js'

export interface Words {
  language: string
  subject: string
  text: string
}

export interface Draft {
  to: string
  /** Asked only once the email may go, since it can make a one-time link. */
  write(): Words | Promise<Words>
}

/** Gives nothing if there is no longer anyone to tell, or anything. */
export type Writer<K extends Kind> = (letter: Letter<K>) => Promise<Draft | undefined>
export type Writers = { [K in Kind]: Writer<K> }

export type Outcome = 'sent' | 'failed' | 'refused' | 'abandoned' | 'limited' | 'dropped'

const FIRST_PAUSE_MS = 2000
const pauseAfter = ({ failures }: Letter) => Math.min(FIRST_PAUSE_MS * 2 ** failures, HOUR_MS)

const draftOf = <K extends Kind>(writers: Writers, letter: Letter<K>) => writers[letter.kind](letter)

export function createSender(
  app: FastifyInstance,
  server: { url: string; from: string },
  queue: Queue,
  outcomes: Record<Outcome, number>,
) {
  const transport = smtpTransport(server.url)

  function note(outcome: Outcome, { kind, user }: Letter, message: string, details?: object): void {
    outcomes[outcome]++
    app.log.warn({ kind, user: user?.toHexString(), ...details }, message)
  }

  /** The time until which its mailbox has had enough. A letter that is tried again counts once. */
  async function spendLimit(letter: Letter, to: string): Promise<Date | undefined> {
    const { limit } = KINDS[letter.kind]
    if (!limit || letter.isCounted) return undefined
    const full = await countTry(app.database.db, `mail ${letter.kind} ${mailboxOf(to)}`, limit)
    if (!full) await queue.markCounted(letter)
    return full?.until
  }

  async function transmit(draft: Draft, signal: AbortSignal): Promise<SmtpFailure | undefined> {
    const { language, subject, text } = await draft.write()
    const headers = {
      'Content-Language': language,
      'Auto-Submitted': 'auto-generated',
      'X-Auto-Response-Suppress': 'All',
    }
    return transport
      .sendMail({ from: server.from, to: { name: '', address: draft.to }, subject, text, headers, signal })
      .then(() => undefined, failureOf)
  }

  /** Gives when it is next due, or the failure after which to try again. With neither, the letter is done with. */
  async function attempt(
    letter: Letter,
    writers: Writers,
    signal: AbortSignal,
  ): Promise<{ dueAt?: Date; failure?: SmtpFailure } | void> {
    if (letter.dueAt > letter.givenUpAt) return note('abandoned', letter, 'An email was given up')
    const draft = await draftOf(writers, letter)
    if (!draft) return
    if (!isPlainAddress(draft.to))
      return note('refused', letter, 'An email was not sent: no mail server would take its address')
    const dueAt = await spendLimit(letter, draft.to)
    if (dueAt && dueAt < letter.givenUpAt) return { dueAt }
    if (dueAt) return note('limited', letter, 'An email was not sent: its address has had too many')
    const failure = await transmit(draft, signal)
    if (!failure) return void outcomes.sent++
    if (isFinal(failure)) return note('refused', letter, 'The mail server refused an email', { failure })
    if (!signal.aborted)
      note('failed', letter, 'An email could not be sent, and will be tried again', { failure })
    return { failure }
  }

  /** Ends early while the server is away, so that it gets one try at a time however much waits. */
  return async function sendDue(writers: Writers, signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      const letter = await queue.take()
      if (!letter) return
      const result = await queue
        .holding(letter, () => attempt(letter, writers, signal))
        .catch(async (error) => {
          await queue.retryAfter(letter, pauseAfter(letter))
          throw error
        })
      if (result?.dueAt) await queue.putOffUntil(letter, result.dueAt)
      else if (result?.failure) await queue.retryAfter(letter, pauseAfter(letter))
      else await queue.finish(letter)
      if (result?.failure && !isAboutLetter(result.failure)) return
    }
  }
}
