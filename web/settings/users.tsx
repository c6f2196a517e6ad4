import type { Role, User } from '../../schemas/accounts.js'
import { call, everything } from '../api.js'
import { useLoad } from '../load.js'
import { Ask } from '../parts/dialog.js'
import { Await, Card, Table } from '../parts/display.js'
import { changedFrom, Check, Field, Select, type Values } from '../parts/form.js'

function EditUser({ user }: { user?: User }) {
  async function save(value: Values): Promise<string> {
    const body = {
      userName: value('userName'),
      email: value('email'),
      password: value('password'),
      role: value('role') as Role,
      disabled: Boolean(value('disabled')),
    }
    await (user
      ? call('PATCH /v1/users/{id}', {
          id: user.id,
          body: changedFrom({ ...user, email: user.email ?? '', password: '' }, body),
        })
      : call('POST /v1/users', { body }))
    return `Saved ${body.userName}.`
  }
  return (
    <Ask
      class={user ? 'small' : ''}
      label={user ? 'Edit' : 'New user'}
      title={user ? `Edit ${user.userName}` : 'New user'}
      action="Save"
      onSubmit={save}
    >
      <Field label="Name" name="userName" defaultValue={user?.userName} required />
      <Field
        label="Email"
        name="email"
        type="email"
        autocomplete="off"
        defaultValue={user?.email ?? ''}
        required={!user}
      />
      <Field
        label="Password"
        name="password"
        type="password"
        autocomplete="new-password"
        hint={user ? 'Leave empty to keep it' : 'At least 8 characters'}
        required={!user}
      />
      <Select
        label="Role"
        name="role"
        value={user?.role}
        options={[
          ['user', 'User'],
          ['admin', 'Admin'],
        ]}
      />
      {user && <Check label="Disabled" name="disabled" defaultChecked={user.disabled} />}
    </Ask>
  )
}

export function Users() {
  const loaded = useLoad('users', () => everything((query) => call('GET /v1/users', { query })))
  const row = (user: User) => [
    user.userName,
    user.email,
    user.disabled ? `${user.role}, disabled` : user.role,
    <div class="row">
      <EditUser user={user} />
      <Ask
        danger
        label="Delete"
        title={`Delete ${user.userName}?`}
        action="Delete"
        onSubmit={() =>
          call('DELETE /v1/users/{id}', { id: user.id }).then(() => `Deleted ${user.userName}.`)
        }
      >
        <p>Their links go on working, and admins can manage them.</p>
      </Ask>
    </div>,
  ]
  return (
    <Card title="Users">
      <Await loaded={loaded}>
        {(users) => (
          <Table label="All users" headings={['Name', 'Email', 'Role', 'Actions']} rows={users.map(row)} />
        )}
      </Await>
      <div class="row">
        <EditUser />
      </div>
    </Card>
  )
}
