import { useState } from 'preact/hooks'
import type { Identity } from '../../schemas/accounts.js'
import { call } from '../api.js'
import { Card } from '../parts/display.js'
import { Field, Form, type Values } from '../parts/form.js'
import { act } from '../parts/toast.js'
import { useSession } from '../session.js'
import { NewPassword } from '../sign-in.js'

export function Password() {
  const [changed, setChanged] = useState(false)
  async function change(value: Values, form: HTMLFormElement): Promise<void> {
    setChanged(false)
    await call('PATCH /v1/me', {
      body: { currentPassword: value('currentPassword'), password: value('password') },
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
          <NewPassword label="New password" />
        </div>
        <div class="row">
          <button>Change password</button>
          <span role="status">{changed && 'Changed. Your other sessions have ended.'}</span>
        </div>
      </Form>
    </Card>
  )
}

export function CompanySignIn({ identity: { provider } }: { identity: Identity }) {
  const { providers } = useSession().setup
  const attach = (name: string) =>
    act('attach', async () =>
      location.assign((await call('POST /v1/me/identity', { body: { provider: name } })).url),
    )
  return (
    <Card title="Company sign-in">
      {provider ? (
        <p>You can sign in with {providers.find(({ name }) => name === provider)?.label ?? provider}.</p>
      ) : (
        <>
          <p>
            Attach your company identity to this account. Signing in with it would otherwise make a second
            one.
          </p>
          <div class="row">
            {providers.map(({ name, label }) => (
              <button key={name} onClick={() => attach(name)}>
                Attach {label}
              </button>
            ))}
          </div>
        </>
      )}
    </Card>
  )
}
