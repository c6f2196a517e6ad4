import { useState } from 'preact/hooks'
import type { CreatedKey, Key, Scope } from '../../schemas/accounts.js'
import { call, everything } from '../api.js'
import { commaList, day, fromInput, moment, ZONE } from '../format.js'
import { useLoad } from '../load.js'
import { Ask } from '../parts/dialog.js'
import { Await, Card, Secret, Table } from '../parts/display.js'
import { Check, Field, Select, type Values } from '../parts/form.js'
import { useSession, workspaceName } from '../session.js'

export function Keys() {
  const { isAdmin, user, workspace: current, workspaces } = useSession()
  const places = workspaces.map((item) => [item.id, workspaceName(item, user)] as const)
  const loaded = useLoad('keys', () => everything((query) => call('GET /v1/keys', { query, workspace: '' })))
  const [made, setMade] = useState<CreatedKey>()
  async function create(value: Values): Promise<string> {
    const body = {
      name: value('name'),
      scopes: commaList(value('scopes')) as Scope[],
      expiresAt: fromInput(value('expiresAt')),
    }
    setMade(await call('POST /v1/keys', { body, workspace: value('workspace') }))
    return 'The key is ready.'
  }
  const row = ({ id, name, scopes, workspace, createdAt, expiresAt }: Key) => [
    name,
    scopes.join(', ') +
      (workspace
        ? `, in ${places.find(([known]) => known === workspace)?.[1] ?? 'a workspace that you have left'}`
        : ''),
    day(createdAt),
    expiresAt ? moment(expiresAt) : 'never',
    <div class="row">
      <Ask
        danger
        label="Revoke"
        title={`Revoke ${name}?`}
        action="Revoke"
        onSubmit={() => call('DELETE /v1/keys/{id}', { id }).then(() => `Revoked ${name}.`)}
      >
        <p>Whatever uses this key stops working at once.</p>
      </Ask>
    </div>,
  ]
  return (
    <Card title="API keys">
      {made && <Secret text={made.key}>Copy this key now; it is not shown again.</Secret>}
      <Await loaded={loaded}>
        {(keys) => (
          <Table
            label="Your keys"
            headings={['Name', 'Scopes', 'Created', 'Expires', 'Actions']}
            empty="No keys yet. A key lets a script or an app use your account."
            rows={keys.map(row)}
          />
        )}
      </Await>
      <div class="row">
        <Ask class="" label="New key" title="New API key" action="Create key" onSubmit={create}>
          <Field label="Name" name="name" hint="What it is for" required />
          {workspaces.length > 1 && (
            <Select
              label="It works in"
              name="workspace"
              value={current.personal ? '' : current.id}
              options={[['', 'All my workspaces'], ...places]}
            />
          )}
          <fieldset>
            <legend>It may</legend>
            <Check label="Read links and statistics" name="scopes" value="read" defaultChecked />
            <Check label="Create and change links" name="scopes" value="write" defaultChecked />
            {isAdmin && <Check label="Act as an admin" name="scopes" value="admin" />}
          </fieldset>
          <Field
            label="Expires"
            name="expiresAt"
            type="datetime-local"
            hint={`${ZONE} time; never, if left empty`}
          />
        </Ask>
        <a href="docs">API reference</a>
      </div>
    </Card>
  )
}
