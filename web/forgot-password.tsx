import { useState } from 'preact/hooks'
import { call } from './api.js'
import { t } from './language.js'
import { Field, Form } from './parts/form.js'

/** Stands below the sign-in form, and starts with the email that was typed there. */
export function ForgotPassword() {
  const [email, setEmail] = useState<string>()
  const [isAsked, setAsked] = useState(false)
  const open = () => setEmail(document.querySelector<HTMLInputElement>('.notice [name=email]')?.value ?? '')
  if (email === undefined) return <button onClick={open}>{t('Forgot your password?')}</button>
  return (
    <Form
      onSubmit={(value) =>
        call('POST /v1/reset/request', { body: { email: value('email') } }).then(() => setAsked(true))
      }
    >
      <Field
        label={t('Send a reset link to')}
        name="email"
        type="email"
        autocomplete="email"
        defaultValue={email}
        required
      />
      <button ref={focus}>{t('Send')}</button>
      <p role="status">
        {isAsked && t('If this email has an account with a password, a link is on its way.')}
      </p>
    </Form>
  )
}

/** The button that had the focus has gone. */
const focus = (button: HTMLButtonElement | null) => button?.form?.querySelector('input')?.focus()
