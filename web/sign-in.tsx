import { useLayoutEffect, useRef, useState } from 'preact/hooks'
import type { Profile, Setup } from '../schemas/accounts.js'
import { call } from './api.js'
import { Field, Form, type Values } from './parts/form.js'

interface Props {
  setup: Setup
  /** Whose session has ended. */
  ended?: Profile
  onSignedIn: (user: Profile) => void
}

export function SignIn({ setup, ended, onSignedIn }: Props) {
  const page = useRef<HTMLElement>(null)
  const firstRun = setup.firstRun && !ended
  const [creating, setCreating] = useState(firstRun && setup.signUp)
  // A moment later, once an open dialog has let go of the focus.
  useLayoutEffect(
    () =>
      queueMicrotask(() =>
        page.current?.querySelector<HTMLElement>(ended ? '[type=password]' : 'input')?.focus(),
      ),
    [creating],
  )

  async function submit(value: Values): Promise<void> {
    const body = { email: value('email'), password: value('password') }
    const session = await (creating
      ? call('POST /create', { body: { ...body, userName: value('userName') } })
      : call('POST /login', { body }))
    onSignedIn(session.user)
  }

  return (
    <main ref={page} class="notice stack">
      <img src="icon.svg" width={40} height={40} alt="" />
      <h1>{firstRun ? 'Welcome to Waypost' : creating ? 'Create an account' : 'Sign in to Waypost'}</h1>
      {ended && <p class="soft">Your session has ended. Sign in to go on where you were.</p>}
      {firstRun && (
        <p class="soft">
          {setup.signUp ? (
            'Create the first account. It will be the admin.'
          ) : (
            <>
              There is no account yet. Run <code>waypost user create</code> on the server, then sign in.
            </>
          )}
        </p>
      )}
      <Form key={creating} onSubmit={submit}>
        {creating && <Field label="Name" name="userName" autocomplete="name" required />}
        <Field
          label="Email"
          name="email"
          type="email"
          autocomplete="username"
          defaultValue={ended?.email ?? ''}
          required
        />
        <Field
          label="Password"
          name="password"
          type="password"
          autocomplete={creating ? 'new-password' : 'current-password'}
          hint={creating ? 'At least 8 characters' : undefined}
          required
        />
        <button class="primary">{creating ? 'Create account' : 'Sign in'}</button>
      </Form>
      {setup.signUp && !firstRun && !ended && (
        <button onClick={() => setCreating(!creating)}>
          {creating ? 'I have an account' : 'Create an account'}
        </button>
      )}
    </main>
  )
}
