import type { Setup } from '../../schemas/accounts.js'
import type { Factors, Passkey, TotpSecret } from '../../schemas/sign-in.js'
import { call } from '../api.js'
import { day, moment } from '../format.js'
import { t } from '../language.js'
import { refresh, useLoad } from '../load.js'
import { Copy } from '../parts/copy.js'
import { Ask, Dialog, Dialogs, openDialog } from '../parts/dialog.js'
import { Await, Card, Notice } from '../parts/display.js'
import { saveFile } from '../parts/download.js'
import { Field, Form, type Values } from '../parts/form.js'
import { ACTIONS, Table } from '../parts/table.js'
import { canUsePasskeys, makePasskey } from '../passkeys.js'
import { CodeField } from '../second-factor.js'
import { signOut } from '../sidebar.js'
import { CurrentPassword, proofIn } from './proof.js'

function showRecoveryCodes(codes: string[]): void {
  const text = codes.join('\n')
  openDialog(
    <Dialog title={t('Your recovery codes')}>
      <p>
        {t(
          'Each signs you in once, with your password, if you lose your device. Keep them somewhere safe: they are not shown again.',
        )}
      </p>
      <ul class="recovery-codes">
        {codes.map((code) => (
          <li key={code}>
            <code>{code}</code>
          </li>
        ))}
      </ul>
      <div class="row">
        <Copy text={text} />
        <button
          type="button"
          class="small"
          onClick={() => saveFile(new Blob([`${text}\n`]), 'waypost-recovery-codes.txt')}
        >
          {t('Download')}
        </button>
      </div>
    </Dialog>,
  )
  refresh()
}

function ConfirmApp({ secret, uri, qr }: TotpSecret) {
  const confirm = async (value: Values) =>
    showRecoveryCodes((await call('POST /v1/me/totp/confirm', { body: { otp: value('otp') } })).recoveryCodes)
  return (
    <Dialog title={t('Authenticator app')} action={t('Switch on')} onSubmit={confirm}>
      <p>{t('Scan this with the app, or type the key into it. Then enter the code that it shows.')}</p>
      <a href={uri} class="totp-qr">
        <img src={qr} alt={t('Open in an authenticator app')} width={200} height={200} />
      </a>
      <div class="row">
        <code class="grow">{secret.replace(/.{4}(?!$)/g, '$& ')}</code>
        <Copy text={secret} />
      </div>
      <CodeField required />
    </Dialog>
  )
}

function App({ isOn }: { isOn: boolean }) {
  const begin = async (value: Values) =>
    openDialog(<ConfirmApp {...await call('POST /v1/me/totp', { body: proofIn(value) })} />)
  const remove = (value: Values) =>
    call('DELETE /v1/me/totp', { body: proofIn(value) }).then(() =>
      t('The authenticator app is switched off.'),
    )
  return (
    <Card title={t('Authenticator app')}>
      <p>
        {isOn
          ? t('Signing in with your password also needs the app’s code.')
          : t(
              'An app on your phone shows a new code every 30 seconds. Your password alone is then not enough.',
            )}
      </p>
      <div class="row">
        <Ask
          class=""
          label={isOn ? t('Use another app') : t('Set up an app')}
          title={t('Authenticator app')}
          action={t('Continue')}
          onSubmit={begin}
        >
          <CurrentPassword />
        </Ask>
        {isOn && (
          <Ask
            danger
            class=""
            label={t('Switch off')}
            title={t('Authenticator app')}
            action={t('Switch off')}
            onSubmit={remove}
          >
            <CurrentPassword />
          </Ask>
        )}
      </div>
    </Card>
  )
}

function Passkeys({ setup, passkeys }: { setup: Setup; passkeys: Passkey[] }) {
  async function add(value: Values): Promise<string | void> {
    const credential = await makePasskey(await call('POST /v1/me/passkeys/options', { body: proofIn(value) }))
    const { name, recoveryCodes } = await call('POST /v1/me/passkeys', {
      body: { name: value('name'), credential },
    })
    return recoveryCodes ? showRecoveryCodes(recoveryCodes) : t('Saved {name}.', { name })
  }
  const row = ({ id, name, createdAt, lastUsedAt }: Passkey) => [
    name,
    day(createdAt),
    lastUsedAt ? moment(lastUsedAt) : t('never'),
    <div class="row">
      <Ask
        danger
        label={t('Revoke')}
        title={t('Revoke {name}?', { name })}
        action={t('Revoke')}
        onSubmit={(value) =>
          call('DELETE /v1/me/passkeys/{id}', { id, body: proofIn(value) }).then(() =>
            t('Revoked {name}.', { name }),
          )
        }
      >
        <CurrentPassword />
      </Ask>
    </div>,
  ]
  return (
    <Card title={t('Passkeys')}>
      <p>
        {t(
          'A passkey signs you in with your fingerprint, face or PIN. Your password alone is then not enough.',
        )}
      </p>
      <Table
        label={t('Your passkeys')}
        headings={[t('Name'), t('Date made'), t('Last used'), ACTIONS]}
        rows={passkeys.map(row)}
      />
      {canUsePasskeys(setup) ? (
        <div class="row">
          <Ask
            class=""
            label={t('Add a passkey')}
            title={t('Add a passkey')}
            action={t('Continue')}
            onSubmit={add}
          >
            <Field
              label={t('Name')}
              name="name"
              hint={t('Where it is kept, such as “My phone”')}
              autocomplete="off"
              required
            />
            <CurrentPassword />
          </Ask>
        </div>
      ) : (
        <p class="soft wrap">
          {t('Passkeys work only at {address}, which must be a name with HTTPS, or localhost.', {
            address: setup.baseUrl,
          })}
        </p>
      )}
    </Card>
  )
}

function RecoveryCodes({ left }: { left: number }) {
  const renew = async (value: Values) =>
    showRecoveryCodes((await call('POST /v1/me/recovery-codes', { body: proofIn(value) })).recoveryCodes)
  return (
    <Card title={t('Recovery codes')}>
      <p>{t('{left, plural, one {# code is left.} other {# codes are left.}}', { left })}</p>
      <div class="row">
        <Ask
          class=""
          label={t('Make new codes')}
          title={t('Recovery codes')}
          action={t('Make new codes')}
          onSubmit={renew}
        >
          <p>{t('The old ones stop working.')}</p>
          <CurrentPassword />
        </Ask>
      </div>
    </Card>
  )
}

const hasAny = ({ totp, passkeys }: Factors) => totp || passkeys > 0

const useFactors = () =>
  useLoad('factors', async () => {
    const [factors, { items }] = await Promise.all([
      call('GET /v1/me/factors', {}),
      call('GET /v1/me/passkeys', {}),
    ])
    return { factors, passkeys: items }
  })

export function SecondFactors({ setup }: { setup: Setup }) {
  return (
    <Await loaded={useFactors()}>
      {({ factors, passkeys }) => (
        <>
          <Passkeys setup={setup} passkeys={passkeys} />
          <App isOn={factors.totp} />
          {hasAny(factors) && <RecoveryCodes left={factors.recoveryCodes} />}
        </>
      )}
    </Await>
  )
}

/** In place of the dashboard. Its dialog with the recovery codes stays open when the dashboard appears. */
export function AddFactorFirst({ setup }: { setup: Setup }) {
  return (
    <Notice title={t('Protect your account')}>
      <p>{t('Your organisation asks for a second factor. Add one to go on.')}</p>
      <SecondFactors setup={setup} />
      <Form onSubmit={signOut}>
        <button>{t('Sign out')}</button>
      </Form>
      <Dialogs />
    </Notice>
  )
}
