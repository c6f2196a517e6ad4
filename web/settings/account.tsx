import type { Identity } from '../../schemas/accounts.js'
import { call } from '../api.js'
import { t } from '../language.js'
import { useLoad } from '../load.js'
import { Ask, Dialog, openDialog } from '../parts/dialog.js'
import { Card } from '../parts/display.js'
import { changedFrom, Field, Form, Select, type Values } from '../parts/form.js'
import { act, confirmDone } from '../parts/toast.js'
import { useSession } from '../session.js'
import { FromAnyPage } from './bookmarklet.js'
import { OwnData } from './personal-data.js'
import { CurrentPassword, proofIn } from './proof.js'
import { MailChoicesCard } from './mail.js'

function ChangeEmail() {
  const { user } = useSession()
  async function change(value: Values): Promise<string> {
    const { email } = await call('PATCH /v1/me', { body: { email: value('email'), ...proofIn(value) } })
    return t('Saved {name}.', { name: email ?? '' })
  }
  return (
    <Ask label={t('Change email')} title={t('Change email')} action={t('Save')} onSubmit={change}>
      <Field
        label={t('Email')}
        name="email"
        type="email"
        autocomplete="email"
        defaultValue={user.email ?? ''}
        required
      />
      <CurrentPassword />
    </Ask>
  )
}

function CompanySignIn({ identity: { provider } }: { identity: Identity }) {
  const { providers } = useSession().setup
  const leaveFor = async (name: string, proof = {}) =>
    location.assign((await call('POST /v1/me/identity', { body: { provider: name, ...proof } })).url)
  const attach = (name: string) =>
    act('attach', async () => {
      const { totp, passkeys } = await call('GET /v1/me/factors', {})
      if (!totp && passkeys === 0) return leaveFor(name)
      openDialog(
        <Dialog
          title={t('Company sign-in')}
          action={t('Continue')}
          onSubmit={(value) => leaveFor(name, proofIn(value))}
        >
          <CurrentPassword />
        </Dialog>,
      )
    })
  return (
    <Card title={t('Company sign-in')}>
      {provider ? (
        <p>
          {t('You can sign in with {provider}.', {
            provider: providers.find(({ name }) => name === provider)?.label ?? provider,
          })}
        </p>
      ) : (
        <>
          <p>
            {t(
              'Attach your company identity to this account. Signing in with it would otherwise make a second one.',
            )}
          </p>
          <div class="row">
            {providers.map(({ name, label }) => (
              <button key={name} onClick={() => attach(name)}>
                {t('Attach {provider}', { provider: label })}
              </button>
            ))}
          </div>
        </>
      )}
    </Card>
  )
}

/** In its own words, so that someone who cannot read this page finds it. */
const nameOf = (tag: string) => new Intl.DisplayNames(tag, { type: 'language' }).of(tag) ?? tag

function Profile({ hasPassword }: { hasPassword: boolean }) {
  const { user, setup } = useSession()
  async function save(value: Values): Promise<void> {
    const body = changedFrom(user, { userName: value('userName'), language: value('language') || null })
    const saved = await call('PATCH /v1/me', { body })
    if ('language' in body) location.reload()
    else confirmDone(t('Saved {name}.', { name: saved.userName }))
  }
  return (
    <Card title={t('Profile')} tools={hasPassword && <ChangeEmail />}>
      <p class="soft wrap">{t('Signed in as {name}', { name: user.email ?? user.userName })}</p>
      <Form onSubmit={save}>
        <div class="columns">
          <Field
            label={t('Name')}
            name="userName"
            autocomplete="name"
            defaultValue={user.userName}
            required
          />
          <Select
            label={t('Language')}
            name="language"
            hint={t('All but English are model-translated.')}
            value={user.language ?? ''}
            options={[
              ['', t('That of the browser')],
              ...setup.languages.toSorted().map((tag) => [tag, nameOf(tag)] as const),
            ]}
          />
        </div>
        <div>
          <button>{t('Save')}</button>
        </div>
      </Form>
    </Card>
  )
}

export function AccountPage() {
  const { setup } = useSession()
  const identity = useLoad('identity', () => call('GET /v1/me/identity', {})).data
  return (
    <>
      <Profile hasPassword={Boolean(identity?.hasPassword && setup.passwords)} />
      {identity && setup.providers.length > 0 && <CompanySignIn identity={identity} />}
      {setup.mail && <MailChoicesCard />}
      <FromAnyPage />
      <OwnData />
    </>
  )
}
