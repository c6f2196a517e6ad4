// Who reads a letter, as things stand when it is sent.
import type { FastifyInstance } from 'fastify'
import type { ObjectId } from 'mongodb'
import { mailLanguage } from '../../platform/languages.js'
import type { Caller } from '../access/caller.js'
import type { UserRecord } from '../accounts/repository.js'
import { callerOf, showUser } from '../accounts/user-forms.js'
import { type Kind, KINDS } from '../mail/kinds.js'
import type { Letter } from '../mail/records.js'
import { createPen, type Pen } from './pen.js'

export interface Reader {
  id: ObjectId
  to: string
  caller: Caller
  pen: Pen
}

export function createReaders(app: FastifyInstance) {
  /** Best first: the one that they chose, then `asked` for now, then their browser's when they were last here. */
  async function languagesOf(user: UserRecord | null, asked: string[] = []) {
    if (!user) return asked
    return [user.language, ...asked, (await app.mail.choices.of(user._id)).browserLanguage]
  }

  const penIn = (languages: (string | null | undefined)[]): Pen =>
    createPen(mailLanguage([...languages, app.settings.defaultLanguage]), app.site.baseUrl())

  return {
    languagesOf,
    penIn,

    /** None who is disabled or deleted, has no address, or has switched this kind off. */
    async of<K extends Kind>({ kind, user: id, address }: Letter<K>): Promise<Reader | undefined> {
      const user = id && (await app.people.withId(id))
      const to = user && (address ?? showUser(user).email)
      if (!user || user.disabled || !to) return undefined
      const { choice } = KINDS[kind]
      // Whoever has left the company may still have a mailbox.
      if (choice && user.lapsed) return undefined
      if (choice && !(await app.mail.choices.of(user._id)).choices[choice]) return undefined
      return { id: user._id, to, caller: callerOf(user), pen: penIn(await languagesOf(user)) }
    },
  }
}

export type Readers = ReturnType<typeof createReaders>
