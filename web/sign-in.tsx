import { useLayoutEffect, useRef, useState } from 'preact/hooks'
import type { Profile, Setup } from '../schemas/accounts.js'
import type { SecondFactor } from '../schemas/sign-in.js'
import { href, startAt } from './address.js'
import { call, queryString } from './api.js'
import { explainReason } from './errors.js'
import { ForgotPassword } from './forgot-password.js'
import { rich, t } from './language.js'
import { useLoad } from './load.js'
import { Await, code, Notice } from './parts/display.js'
import { Check, Field, Form, type Values } from './parts/form.js'
import { askForPasskey, canUsePasskeys } from './passkeys.js'
import { useSecondFactor } from './second-factor.js'

interface Props {
  setup: Setup
  onSignedIn: (user: Profile) => void
}

export const NewPassword = ({ label = t('Password') }) => (
  <Field
    label={label}
    name="password"
    type="password"
    autocomplete="new-password"
    hint={t('At least 8 characters')}
    required
  />
)

/** Each way in that the service offers. A provider brings the user back to `page`. */
export function SignInForms({
  setup,
  onSignedIn,
  email = '',
  page = location.hash,
  creating,
}: Props & { email?: string; page?: string; creating?: boolean }) {
  const secondFactor = useSecondFactor()
  async function signInWithPasskey(): Promise<void> {
    const body = { passkey: await askForPasskey() }
    onSignedIn((await call('POST /v1/passkeys/sign-in', { body, mayBeSignedOut: true })).user)
  }
  async function submit(value: Values): Promise<void> {
    const body = { email: value('email'), password: value('password') }
    const session = await (creating
      ? call('POST /create', { body: { ...body, userName: value('userName') } })
      : call('POST /login', { body: { ...body, otp: value('otp') || undefined } }))
    onSignedIn(session.user)
  }
  return (
    <>
      {setup.providers.map(({ name, label, url }) => (
        <a
          key={name}
          class={setup.passwords ? 'button' : 'button primary'}
          href={url + queryString({ page })}
        >
          {t('Sign in with {provider}', { provider: label })}
        </a>
      ))}
      {setup.passwords ? (
        <Form key={creating} onSubmit={(value) => secondFactor.attempt(() => submit(value))}>
          {creating && <Field label={t('Name')} name="userName" autocomplete="name" required />}
          <Field
            label={t('Email')}
            name="email"
            type="email"
            autocomplete="username"
            defaultValue={email}
            required
          />
          {creating ? (
            <NewPassword />
          ) : (
            <Field
              label={t('Password')}
              name="password"
              type="password"
              autocomplete="current-password"
              required
            />
          )}
          {!creating && secondFactor.field}
          <button class="primary">{creating ? t('Create account') : t('Sign in')}</button>
        </Form>
      ) : (
        setup.providers.length === 0 && (
          <p>
            {rich('Passwords are switched off. Run <code>waypost user sign-in</code> on the server.', {
              code,
            })}
          </p>
        )
      )}
      {setup.passwords && !creating && canUsePasskeys(setup) && (
        <Form onSubmit={signInWithPasskey}>
          <button>{t('Use a passkey')}</button>
        </Form>
      )}
    </>
  )
}

/** `ended` is whose session has ended. With `onSwitch`, another account has signed in, and the user may go on as that. */
export function SignIn({
  setup,
  ended,
  onSignedIn,
  onSwitch,
}: Props & { ended?: Profile; onSwitch?: () => void }) {
  const firstRun = setup.firstRun && !ended && setup.passwords
  const [creating, setCreating] = useState(firstRun && setup.signUp)
  // A moment later, once an open dialog has let go of the focus.
  useLayoutEffect(
    () =>
      queueMicrotask(() =>
        document
          .querySelector<HTMLElement>(
            `.notice ${!setup.passwords ? 'a' : ended ? '[type=password]' : 'input'}`,
          )
          ?.focus(),
      ),
    [creating],
  )

  return (
    <Notice
      title={firstRun ? t('Welcome to Waypost') : creating ? t('Create an account') : t('Sign in to Waypost')}
    >
      {ended && !onSwitch && (
        <p class="soft">{t('Your session has ended. Sign in to go on where you were.')}</p>
      )}
      {ended && onSwitch && (
        <p class="soft wrap" role="alert">
          {t(
            'Another account has signed in with this browser. This tab did nothing in its name. Sign in as {name} to go on where you were.',
            { name: ended.userName },
          )}
        </p>
      )}
      {firstRun && (
        <p class="soft">
          {setup.signUp
            ? t('Create the first account. It will be the admin.')
            : rich(
                'There is no account yet. Run <code>waypost user create</code> on the server, then sign in.',
                { code },
              )}
        </p>
      )}
      <SignInForms setup={setup} creating={creating} email={ended?.email ?? ''} onSignedIn={onSignedIn} />
      {setup.mail && setup.passwords && !creating && <ForgotPassword />}
      {onSwitch && <button onClick={onSwitch}>{t('Switch to the other account')}</button>}
      {setup.signUp && !firstRun && !ended && (
        <button onClick={() => setCreating(!creating)}>
          {creating ? t('I have an account') : t('Create an account')}
        </button>
      )}
    </Notice>
  )
}

/** The page of a one-time link. Only its button spends the link, so a mail scanner does not. */
export function OneTime({ setup, token, isReset }: { setup: Setup; token: string; isReset: boolean }) {
  const secondFactor = useSecondFactor()
  const typed = useRef({ password: '', revokeKeys: false })
  async function reset(factor: SecondFactor): Promise<void> {
    await call('POST /v1/reset', { body: { token, ...typed.current, ...factor }, mayBeSignedOut: true })
    startAt(href(''))
  }
  async function submit(value: Values): Promise<void> {
    if (!isReset) return call('POST /v1/enter', { body: { token } }).then(() => startAt(href('')))
    typed.current = { password: value('password'), revokeKeys: Boolean(value('revokeKeys')) }
    await secondFactor.attempt(() => reset({ otp: value('otp') || undefined }))
  }
  const check = useLoad(
    token,
    async () => isReset && call('POST /v1/reset/check', { body: { token } }).then(() => true),
  )
  const status = check.error?.body.statusCode ?? 0
  if (check.error && status >= 400 && status < 429)
    return (
      <Notice title={t('This link cannot be used')}>
        <p role="alert">{explainReason({ reason: status === 403 ? 'passwords-off' : 'link-spent' })}</p>
        <a class="button" href={href('')}>
          {t('Go to Waypost')}
        </a>
      </Notice>
    )
  return (
    <Notice title={isReset ? t('Set a new password') : t('Sign in to Waypost')}>
      <p class="soft">
        {isReset ? t('This link works once. Using it ends your other sign-ins.') : t('This link works once.')}
      </p>
      <Await loaded={check}>
        {() => (
          <Form onSubmit={submit}>
            {isReset && (
              // Once it has been sent, a passkey sends it again as it was.
              <div class="stack" inert={secondFactor.isAsked}>
                <NewPassword label={t('New password')} />
                <Check label={t('Also revoke my API keys')} name="revokeKeys" />
              </div>
            )}
            {secondFactor.field}
            <button class="primary">{isReset ? t('Set password') : t('Sign in')}</button>
          </Form>
        )}
      </Await>
      {secondFactor.isAsked && canUsePasskeys(setup) && (
        <Form onSubmit={async () => reset({ passkey: await askForPasskey() })}>
          <button>{t('Use a passkey')}</button>
        </Form>
      )}
    </Notice>
  )
}
