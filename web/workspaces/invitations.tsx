import type { Invitation, WorkspaceRole } from '../../schemas/workspaces.js'
import { call, everything } from '../api.js'
import { moment } from '../format.js'
import { t } from '../language.js'
import { refresh, useLoad } from '../load.js'
import { Ask, showOnce } from '../parts/dialog.js'
import { Await, Card } from '../parts/display.js'
import { Check, Field, Select, type Values } from '../parts/form.js'
import { ACTIONS, SearchedTable } from '../parts/table.js'
import { useSession } from '../session.js'
import { ROLE_NAMES, ROLES } from './roles.js'

/** With no workspace, those that only make an account. */
export function Invitations({ workspace = '' }: { workspace?: string }) {
  const { isAdmin, setup } = useSession()
  const makesAccounts = setup.passwords && (isAdmin || setup.signUp)
  const limit = !makesAccounts && (
    <p class="notice-box">
      {setup.providers.length > 0
        ? t(
            'This invitation cannot make an account. It works for someone who has one, or who may use the company’s sign-in.',
          )
        : t(
            'This invitation cannot make an account. If they have none here yet, ask an admin to make one first.',
          )}
    </p>
  )
  const loaded = useLoad(['invitations', workspace], () =>
    everything((query) => call('GET /v1/invitations', { query, workspace })),
  )
  async function invite(value: Values): Promise<void> {
    const send = value('send') !== ''
    const body = { email: value('email'), role: (value('role') as WorkspaceRole) || undefined, send }
    const { url, email, emailed } = await call('POST /v1/invitations', { body, workspace })
    const title = makesAccounts
      ? t('The invitation is ready')
      : t('They need an account to use this invitation')
    showOnce(
      title,
      url,
      emailed
        ? t('An email is on its way to {email}. You can also pass this link on yourself.', { email })
        : t('Pass this link on to {email}. It works once, within seven days.', { email }),
      <>
        {limit}
        {send && !emailed && (
          <p class="notice-box">
            {t('No email was sent: there have been too many today, or this address takes none.')}
          </p>
        )}
      </>,
    )
    refresh()
  }
  const row = ({ id, email, role, expiresAt }: Invitation) => [
    email,
    ROLE_NAMES[role ?? 'user'],
    moment(expiresAt),
    <div class="row">
      <Ask
        danger
        label={t('Revoke')}
        title={t('Revoke the invitation for {email}?', { email })}
        action={t('Revoke')}
        onSubmit={() =>
          call('DELETE /v1/invitations/{id}', { id }).then(() => t('The invitation is revoked.'))
        }
      />
    </div>,
  ]
  const inviting = (
    <Ask
      label={t('Invite someone')}
      title={t('Invite someone')}
      action={t('Make the invitation')}
      onSubmit={invite}
    >
      {limit}
      <Field label={t('Email')} name="email" type="email" autocomplete="off" required />
      {workspace && <Select label={t('Role')} name="role" value="editor" options={Object.entries(ROLES)} />}
      {setup.mail && <Check label={t('Send it by email')} name="send" defaultChecked />}
    </Ask>
  )
  return (
    <Card title={t('Invitations')} tools={inviting}>
      <Await loaded={loaded}>
        {(items) => (
          <SearchedTable
            label={t('Open invitations')}
            headings={[t('Email'), t('Role'), t('Expires'), ACTIONS]}
            items={items.filter((item) => (item.workspace ?? '') === workspace)}
            row={row}
            textOf={({ email }) => email}
            empty={
              setup.mail
                ? t('None is open.')
                : t(
                    'None is open. An invitation is a link that you pass on yourself; Waypost sends no email.',
                  )
            }
          />
        )}
      </Await>
    </Card>
  )
}
