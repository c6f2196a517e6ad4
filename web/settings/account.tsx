import { useState } from 'preact/hooks'
import type { CreatedKey, Key, Profile } from '../../schemas/accounts.js'
import { api, apiUrl } from '../api.js'
import { commaList, day, fromInput, moment } from '../format.js'
import { Await, Card, Copy, Table } from '../parts/display.js'
import { Check, Field, Form, type Values } from '../parts/form.js'
import { useRecords } from './records.js'

export function Password() {
  const [changed, setChanged] = useState(false)
  async function change(value: Values, form: HTMLFormElement): Promise<void> {
    setChanged(false)
    await api(apiUrl('/v1/me'), 'PATCH', {
      currentPassword: value('currentPassword'),
      password: value('password'),
    })
    form.reset()
    setChanged(true)
  }
  return (
    <Card title="Password">
      <Form onSubmit={change}>
        <div class="columns">
          <Field
            label="Current password"
            name="currentPassword"
            type="password"
            autocomplete="current-password"
            required
          />
          <Field
            label="New password"
            name="password"
            type="password"
            autocomplete="new-password"
            hint="At least 8 characters"
            required
          />
        </div>
        <div class="row">
          <button>Change password</button>
          <span role="status">{changed && 'Changed. Your other sessions have ended.'}</span>
        </div>
      </Form>
    </Card>
  )
}

export function Keys({ user }: { user: Profile }) {
  const { loaded, button, removeButton, dialog } = useRecords<Key>('/v1/keys')
  const [made, setMade] = useState<CreatedKey>()
  const create = (value: Values) =>
    api<CreatedKey>(apiUrl('/v1/keys'), 'POST', {
      name: value('name'),
      scopes: commaList(value('scopes')),
      expiresAt: fromInput(value('expiresAt')),
    }).then(setMade)
  const fields = (
    <>
      <Field label="Name" name="name" hint="What it is for" required />
      <fieldset>
        <legend>It may</legend>
        <Check label="Read links and statistics" name="scopes" value="read" defaultChecked />
        <Check label="Create and change links" name="scopes" value="write" defaultChecked />
        {user.role === 'admin' && <Check label="Act as an admin" name="scopes" value="admin" />}
      </fieldset>
      <Field label="Expires" name="expiresAt" type="datetime-local" hint="Never, if left empty" />
    </>
  )
  return (
    <Card title="API keys">
      {made && (
        <div class="made" role="status">
          <div class="grow">
            Copy this key now; it is not shown again.
            <br />
            <code>{made.key}</code>
          </div>
          <Copy text={made.key} class="primary" />
        </div>
      )}
      <Await loaded={loaded}>
        {(keys) => (
          <Table
            label="Your keys"
            headings={['Name', 'Scopes', 'Created', 'Expires', 'Actions']}
            empty="No keys yet. A key lets a script or an app use your account."
            rows={keys.map(({ id, name, scopes, createdAt, expiresAt }) => [
              name,
              scopes.join(', '),
              day(createdAt),
              expiresAt ? moment(expiresAt) : 'never',
              <div class="row">
                {removeButton('Revoke', id, name, 'Whatever uses this key stops working at once.')}
              </div>,
            ])}
          />
        )}
      </Await>
      <div class="row">
        {button('New key', { title: 'New API key', action: 'Create key', fields, onSubmit: create }, '')}
        <a href="docs">API reference</a>
      </div>
      {dialog}
    </Card>
  )
}
