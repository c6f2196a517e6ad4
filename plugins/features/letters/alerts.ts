// The emails about things that need someone's hand. Each names only what still does, and what its reader may still see.
import type { FastifyInstance } from 'fastify'
import { ObjectId } from 'mongodb'
import { message } from '../../../schemas/messages.js'
import { asMember } from '../access/caller.js'
import { createAddressees } from '../accounts/addressees.js'
import type { Kind, Topics } from '../mail/kinds.js'
import { MAX_TOPICS } from '../mail/queue.js'
import type { Writer, Writers } from '../mail/sender.js'
import type { Reader, Readers } from './readers.js'

const WEBHOOK_CAUSES = {
  gone: message('The webhook to {host} was switched off, since its receiver answered that it is gone.'),
  failing: message('The webhook to {host} was switched off, since it has failed for three days.'),
  unconfirmed: message('The webhook to {host} is paused until an owner confirms it.'),
}

const KEY_CAUSES = {
  expiry: message('The key “{name}” expires on {time}.'),
  lapse: message(
    'The key “{name}” stops on {time}, unless its user signs in through the company before then.',
  ),
}

interface Alert<K extends Kind> {
  subject: string
  lead: string
  /** A line about the topic, and the page on which to deal with it. */
  entryOf(topic: Topics[K], reader: Reader): Promise<[string, string] | undefined>
}

export function alerts(
  app: FastifyInstance,
  readers: Readers,
): Pick<Writers, 'abuse' | 'broken' | 'webhook' | 'key'> {
  const { access, linkStore } = app
  const addressees = createAddressees(app.database.db)
  const named = (workspace: ObjectId, { id }: Reader) => (id.equals(workspace) ? '' : workspace.toHexString())
  /** Only admins oversee what belongs to nobody. */
  const overseesAll = ({ caller }: Reader) => access.has(caller, 'oversee', null)

  function writerOf<K extends Kind>({ subject, lead, entryOf }: Alert<K>): Writer<K> {
    return async (letter) => {
      const reader = await readers.of(letter)
      if (!reader) return undefined
      const entries = new Set<string>()
      for (const topic of letter.topics) {
        const entry = await entryOf(topic, reader)
        if (entry) entries.add(entry.join('\n'))
      }
      if (entries.size === 0) return undefined
      const { t, optionalWords } = reader.pen
      const more = letter.topics.length < MAX_TOPICS ? [] : [t('There may be more. The dashboard shows all.')]
      return { to: reader.to, write: () => optionalWords(t(subject), [t(lead), ...entries, ...more]) }
    }
  }

  return {
    abuse: writerOf({
      subject: message('Abuse was reported'),
      lead: message('Visitors have reported these links. Block each, or dismiss its reports.'),
      async entryOf({ linkId }, reader) {
        const link = await linkStore.withId(new ObjectId(linkId))
        if (!link || link.isErased || !(await overseesAll(reader))) return undefined
        return [reader.pen.linkName(link), reader.pen.page('moderation')]
      },
    }),

    broken: writerOf({
      subject: message('Links are broken'),
      lead: message('These links lead to a page that is no longer there.'),
      async entryOf({ linkId }, reader) {
        const link = await linkStore.withId(new ObjectId(linkId))
        if (!link?.owner || link.isDeleted || link.health?.state !== 'broken') return undefined
        if (!(await access.has(asMember(reader.caller), 'read', link.owner))) return undefined
        const { linkName, page } = reader.pen
        return [
          linkName(link),
          page('link', { w: named(link.owner, reader), code: link.code, domain: link.domain }),
        ]
      },
    }),

    webhook: writerOf({
      subject: message('A webhook has stopped'),
      lead: message('Nothing is sent to these webhooks until you switch them on again.'),
      async entryOf({ webhookId: id }, reader) {
        const stopped = await app.webhooks.whyStopped(new ObjectId(id))
        if (!stopped || !(await access.has(asMember(reader.caller), 'oversee', stopped.workspace)))
          return undefined
        const { t, page } = reader.pen
        return [
          t(WEBHOOK_CAUSES[stopped.cause], { host: stopped.host }),
          page('webhook', { w: named(stopped.workspace, reader), id }),
        ]
      },
    }),

    key: writerOf({
      subject: message('An API key will soon stop working'),
      lead: message('Programs that use these keys will be refused.'),
      async entryOf({ keyId, stopsAt, cause }, reader) {
        const key = await addressees.keyWithId(new ObjectId(keyId))
        if (!key) return undefined
        const need = reader.id.equals(key.userId) ? 'read' : 'oversee'
        if (!(await access.has(reader.caller, need, key.workspace ?? key.userId ?? null))) return undefined
        const { t, page, moment } = reader.pen
        return [
          t(KEY_CAUSES[cause], { name: key.name, time: moment(stopsAt) }),
          page('keys', { w: key.workspace && named(key.workspace, reader) }),
        ]
      },
    }),
  }
}
