// Who is told of what by email. It is decided twice: when something happens, and again as the email is sent.
import type { FastifyInstance } from 'fastify'
import { ObjectId } from 'mongodb'
import { networkOf } from '../../platform/addresses.js'
import { HOUR_MS } from '../../platform/durations.js'
import type { Events } from '../../platform/events.js'
import { mailLanguagesIn } from '../../platform/languages.js'
import { limitTries } from '../../platform/mongo/tries.js'
import { defineService } from '../../platform/service.js'
import type { Caller } from '../access/caller.js'
import { createAddressees } from '../accounts/addressees.js'
import { requirePasswords } from '../accounts/password-switch.js'
import { showUser } from '../accounts/user-forms.js'
import { creatorOf } from '../links/record.js'
import type { Kind, Topics } from '../mail/kinds.js'
import { accountLetters } from './account-letters.js'
import { alerts } from './alerts.js'
import { createReaders } from './readers.js'
import { postSummaries, summaryWriter } from './summary.js'

declare module 'fastify' {
  interface FastifyInstance {
    letters: ReturnType<typeof createLetters>
  }
}

const RESETS_FOR_A_NETWORK = { max: 30, perMs: HOUR_MS, refusal: 'Too many requests for a new password' }
const SUMMARY_POLL_MS = 600_000

function createLetters(app: FastifyInstance) {
  const { mail } = app
  const { db } = app.database
  const addressees = createAddressees(db)
  const readers = createReaders(app)

  mail.startSending({
    ...accountLetters(app, readers),
    ...alerts(app, readers),
    summary: summaryWriter(app, readers),
  })
  if (mail.isOn)
    app.jobs.everyOnOne('post-summaries', SUMMARY_POLL_MS, (signal) => postSummaries(app, signal))

  async function tellEach<K extends Kind>(kind: K, users: ObjectId[], topic: Topics[K]): Promise<void> {
    await mail.post(
      kind,
      users.map((user) => ({ user, topics: [topic] })),
    )
  }

  return {
    /** Looks no account up, so neither its answer nor its time shows whether there is one. */
    async requestReset(email: string, clientAddress: string, acceptLanguage?: string): Promise<void> {
      mail.requireOn()
      requirePasswords(app)
      await limitTries(app.database.db, RESETS_FOR_A_NETWORK).count(`reset ${networkOf(clientAddress)}`)
      const languages = mailLanguagesIn(acceptLanguage).slice(0, 1)
      await mail.post('reset', [{ address: email, topics: [{ languages }] }])
    },

    /** Keeps the language that a user's dashboard speaks, for the emails that no request of theirs causes. */
    noteBrowser({ userId, session }: Caller, acceptLanguage: string | undefined): void {
      const [language] = mail.isOn && session ? mailLanguagesIn(acceptLanguage) : []
      if (userId && language)
        void app.jobs.beside('note-language', () => mail.choices.noteLanguage(userId, language))
    },

    /** At the address of this moment, or whoever took the account over could have it sent to their own. */
    async tellSecured({ userId, what, formerEmail }: Events['user.secured']): Promise<void> {
      const user = mail.isOn && (await app.people.withId(new ObjectId(userId)))
      const address = user && (formerEmail ?? (what !== 'email' && showUser(user).email))
      if (address)
        await mail.post('security', [{ user: user._id, address, topics: [{ what, at: new Date() }] }])
    },

    async tellReported({ linkId }: Events['abuse.reported']): Promise<void> {
      if (mail.isOn) await tellEach('abuse', await addressees.adminIds(), { linkId })
    },

    /** Tells whoever made each link, and the owners of its workspace. */
    async tellBroken(links: Events['links.broken']): Promise<void> {
      if (!mail.isOn) return
      const ownersByWorkspace = new Map<string, ObjectId[]>()
      const linksByReader = new Map<string, Set<string>>()
      for (const link of links) {
        if (!link.owner) continue
        const workspace = link.owner.toHexString()
        const owners = ownersByWorkspace.get(workspace) ?? (await app.members.ownersOf(link.owner))
        ownersByWorkspace.set(workspace, owners)
        for (const reader of [creatorOf(link) ?? [], owners].flat().map(String))
          linksByReader.set(
            reader,
            (linksByReader.get(reader) ?? new Set<string>()).add(link._id.toHexString()),
          )
      }
      await mail.post(
        'broken',
        [...linksByReader].map(([reader, ids]) => ({
          user: new ObjectId(reader),
          topics: [...ids].map((linkId) => ({ linkId })),
        })),
      )
    },

    async tellWebhookStopped({ webhook, workspace }: Events['webhook.stopped']): Promise<void> {
      if (mail.isOn)
        await tellEach('webhook', await app.members.ownersOf(workspace), { webhookId: webhook.toHexString() })
    },

    tellKeyStopping: ({ keyId, stopsAt, cause, userIds }: Events['key.stopping']): Promise<void> =>
      tellEach(
        'key',
        userIds.map((id) => new ObjectId(id)),
        { keyId, stopsAt, cause },
      ),
  }
}

export default defineService(
  'letters',
  [
    'settings',
    'site',
    'database',
    'jobs',
    'access',
    'mail',
    'people',
    'recovery',
    'workspaces',
    'invitations',
    'linkStore',
    'stats',
    'webhooks',
  ],
  createLetters,
)
