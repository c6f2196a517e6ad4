import type { Db, ObjectId } from 'mongodb'
import type { MailChoices } from '../../../schemas/mail.js'
import type { CollectionSpec } from '../../platform/mongo/collections.js'
import type { Kind, Topics } from './kinds.js'

export const mailCollections: CollectionSpec[] = [
  { name: 'mail_choices' },
  // A restored copy must not send what the original has sent since.
  { name: 'mail_queue', backup: 'skip' },
]

/** An email that waits. */
export interface Letter<K extends Kind = Kind> {
  _id: string
  kind: K
  isUrgent: boolean
  user?: ObjectId
  /** Without one, it goes to the address that its user has when it is sent. */
  address?: string
  topics: Topics[K][]
  queuedAt: Date
  /** A letter is leased by moving this ahead. */
  dueAt: Date
  holder?: ObjectId
  failures: number
  /** It has been counted against its mailbox's limit. */
  isCounted?: true
  givenUpAt: Date
}

export interface ChoicesRecord extends Partial<MailChoices> {
  /** The user's. */
  _id: ObjectId
  /** That of their browser, for a user who has chosen none. */
  browserLanguage?: string
  /** The end of the last week for which they need no summary any more. */
  summarisedUpTo?: Date
}

export const letterCollection = (db: Db) => db.collection<Letter>('mail_queue')
export const choicesCollection = (db: Db) => db.collection<ChoicesRecord>('mail_choices')
