// The second step of a form that opens an account.
import { useEffect, useState } from 'preact/hooks'
import { asApiError, refusal } from './api.js'
import { explain } from './errors.js'
import { t } from './language.js'
import { Field } from './parts/form.js'

export function CodeField({ hint, required }: { hint?: string; required?: boolean }) {
  return (
    <Field
      label={t('One-time code')}
      name="otp"
      autocomplete="one-time-code"
      autocapitalize="off"
      spellcheck={false}
      hint={hint}
      required={required}
    />
  )
}

/** `attempt` sends the form. Once the service has asked for a second factor, `field` takes it. */
export function useSecondFactor() {
  const [isAsked, setAsked] = useState(false)
  useEffect(() => document.querySelector<HTMLElement>('[name=otp]')?.focus(), [isAsked])
  return {
    isAsked,
    field: isAsked && <CodeField hint={t('From your authenticator app, or a recovery code')} required />,
    attempt: (send: () => Promise<void>): Promise<void> =>
      send().catch((failure) => {
        const error = asApiError(failure)
        if (error.body.code === 'second-factor-required') return setAsked(true)
        throw error.body.reason === 'wrong-otp' ? refusal(explain(error), 'otp') : error
      }),
  }
}
