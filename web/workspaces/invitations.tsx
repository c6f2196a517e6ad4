import type { Invitation, WorkspaceRole } from '../../schemas/workspaces.js'
import { call, everything } from '../api.js'
import { moment } from '../format.js'
import { refresh, useLoad } from '../load.js'
import { Ask, showOnce } from '../parts/dialog.js'
import { Await, Card, Table } from '../parts/display.js'
import { Field, Select, type Values } from '../parts/form.js'
import { ROLES } from './roles.js'

/** With no workspace, those that only make an account. */
export function Invitations({ workspace = '' }: { workspace?: string }) {
  const loaded = useLoad(['invitations', workspace], () =>
    everything((query) => call('GET /v1/invitations', { query, workspace })),
  )
  async function invite(value: Values): Promise<void> {
    const body = { email: value('email'), role: (value('role') as WorkspaceRole) || undefined }
    const { url, email } = await call('POST /v1/invitations', { body, workspace })
    showOnce(
      'The invitation is ready',
      url,
      `Pass this link on to ${email}. It works once, within seven days.`,
    )
    refresh()
  }
  const row = ({ id, email, role, expiresAt }: Invitation) => [
    email,
    role ?? 'user',
    moment(expiresAt),
    <div class="row">
      <Ask
        danger
        label="Revoke"
        title={`Revoke the invitation for ${email}?`}
        action="Revoke"
        onSubmit={() => call('DELETE /v1/invitations/{id}', { id }).then(() => 'The invitation is revoked.')}
      />
    </div>,
  ]
  return (
    <Card title="Invitations">
      <Await loaded={loaded}>
        {(items) => (
          <Table
            label="Open invitations"
            headings={['Email', 'Role', 'Expires', 'Actions']}
            rows={items.filter((item) => (item.workspace ?? '') === workspace).map(row)}
            empty="None is open. An invitation is a link that you pass on yourself; Waypost sends no email."
          />
        )}
      </Await>
      <div>
        <Ask
          class=""
          label="Invite someone"
          title="Invite someone"
          action="Make the invitation"
          onSubmit={invite}
        >
          <Field label="Email" name="email" type="email" autocomplete="off" required />
          {workspace && <Select label="Role" name="role" value="editor" options={Object.entries(ROLES)} />}
        </Ask>
      </div>
    </Card>
  )
}
