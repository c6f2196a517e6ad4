import { type Static, Type } from '@sinclair/typebox'
import { Email } from './accounts.js'
import { Strict } from './primitives.js'
import * as workspaces from './workspaces.js'

const Choice = (description: string) => Type.Boolean({ description })

export const MailChoices = Type.Object(
  {
    brokenLinks: Choice('Links that you made, or whose workspace you own, are broken'),
    webhooks: Choice('A webhook of a workspace that you own was switched off'),
    keys: Choice('An API key will soon stop working'),
    abuseReports: Choice('For admins: a link was reported'),
    weeklySummary: Choice("Last week's visits, each Monday. Only this one is off at first."),
  },
  { title: 'MailChoices' },
)
export type MailChoices = Static<typeof MailChoices>
export const MailChoicesChange = Strict(Type.Partial(MailChoices).properties)
export type MailChoicesChange = Static<typeof MailChoicesChange>

export const ResetRequest = Strict({ email: Email })

// These two are what the APIs take and give, and stand for those of the same name that they extend.
export const NewInvitation = Strict({
  ...workspaces.NewInvitation.properties,
  send: Type.Optional(
    Type.Boolean({ description: 'Whether to email it. True unless given, where email is set up.' }),
  ),
})
export type NewInvitation = Static<typeof NewInvitation>

export const CreatedInvitation = Type.Object(
  {
    ...workspaces.CreatedInvitation.properties,
    emailed: Type.Boolean({ description: 'An email is on its way. If not, pass `url` on yourself.' }),
  },
  { title: 'CreatedInvitation' },
)
export type CreatedInvitation = Static<typeof CreatedInvitation>
