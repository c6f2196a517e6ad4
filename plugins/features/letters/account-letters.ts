// The emails about getting into an account. Nobody can switch them off.
import type { FastifyInstance } from 'fastify'
import { ObjectId } from 'mongodb'
import { message } from '../../../schemas/messages.js'
import { createAddressees } from '../accounts/addressees.js'
import type { Writers } from '../mail/sender.js'
import type { Readers } from './readers.js'

const CHANGES = {
  password: message('Your password was changed on {time}.'),
  email: message('The email address of your account was changed on {time}. It is no longer this one.'),
  'second-factor': message('A second factor of your account was changed on {time}.'),
}

export function accountLetters(
  app: FastifyInstance,
  readers: Readers,
): Pick<Writers, 'reset' | 'invitation' | 'security'> {
  const addressees = createAddressees(app.database.db)
  return {
    async reset({ address = '', topics, isCounted }) {
      const user = await addressees.withLogin(address)
      if (!user || user.disabled || !app.settings.passwordLogin) return undefined
      const { t, site, words } = readers.penIn(await readers.languagesOf(user, topics.at(-1)?.languages))
      return {
        to: address,
        async write() {
          if (!isCounted) await app.recovery.recordEmailedLink(user)
          return words(t('Set a new password'), [
            t('Someone has asked for a new password for your account at {site}. Set one here:', { site }),
            await app.recovery.linkToEmail(user),
            t('This link works once, within an hour. If you did not ask for it, you need do nothing.'),
          ])
        },
      }
    },

    async invitation({ topics: [topic] }) {
      const invitation = topic && (await app.invitations.toEmail(new ObjectId(topic.invitationId)))
      if (!invitation) return undefined
      const { email, maker, workspaceName: workspace, expiresAt } = invitation
      const invited = await addressees.withEmail(email)
      if (invited?.disabled) return undefined
      const { t, site, words, moment } = readers.penIn([
        ...(await readers.languagesOf(invited)),
        ...(await readers.languagesOf(await app.people.withId(maker))),
      ])
      const name = invitation.makerName
      return {
        to: email,
        write: async () =>
          words(t('You are invited to Waypost'), [
            workspace === undefined
              ? t('“{name}” has invited you to make an account at {site}, a link shortener.', { name, site })
              : t('“{name}” has invited you to the workspace “{workspace}” at {site}, a link shortener.', {
                  name,
                  workspace,
                  site,
                }),
            await invitation.issueLink(),
            t('This link works once, until {time}. If you do not want to join, you need do nothing.', {
              time: moment(expiresAt),
            }),
          ]),
      }
    },

    async security(letter) {
      const reader = await readers.of(letter)
      if (!reader) return undefined
      const { t, site, words, moment } = reader.pen
      return {
        to: reader.to,
        write: () =>
          words(t('Your sign-in was changed'), [
            letter.topics.map(({ what, at }) => t(CHANGES[what], { time: moment(at) })).join('\n'),
            t('If this was not you, and you did not ask for it, tell an admin of {site} at once.', { site }),
          ]),
      }
    },
  }
}
