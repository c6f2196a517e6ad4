import { useState } from 'preact/hooks'
import type { Identity } from '../../schemas/accounts.js'
import { call } from '../api.js'
import { t } from '../language.js'
import { useLoad } from '../load.js'
import { Card } from '../parts/display.js'
import { changedFrom, Field, Form, Select, type Values } from '../parts/form.js'
import { act, confirmDone } from '../parts/toast.js'
import { useSession } from '../session.js'
import { NewPassword } from '../sign-in.js'
import { FromAnyPage } from './bookmarklet.js'
import { MailChoicesCard } from './mail.js'

function Password() {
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
    <Card title={t('Password')}>
      <Form onSubmit={change}>
        <div class="columns">
          <Field
            label={t('Current password')}
            name="currentPassword"
            type="password"
            autocomplete="current-password"
            required
          />
          <NewPassword label={t('New password')} />
        </div>
        <div class="row">
          <button>{t('Change password')}</button>
          <span role="status">{changed && t('Changed. Your other sessions have ended.')}</span>
        </div>
      </Form>
    </Card>
  )
}

function CompanySignIn({ identity: { provider } }: { identity: Identity }) {
  const { providers } = useSession().setup
  const attach = (name: string) =>
    act('attach', async () =>
      location.assign((await call('POST /v1/me/identity', { body: { provider: name } })).url),
    )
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

function Profile() {
  const { user, setup } = useSession()
  async function save(value: Values): Promise<void> {
    const body = changedFrom(user, { userName: value('userName'), language: value('language') || null })
    const saved = await call('PATCH /v1/me', { body })
    if ('language' in body) location.reload()
    else confirmDone(t('Saved {name}.', { name: saved.userName }))
  }
  return (
    <Card title={t('Profile')}>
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
      <Profile />
      {identity && setup.providers.length > 0 && <CompanySignIn identity={identity} />}
      {identity?.hasPassword && setup.passwords && <Password />}
      {setup.mail && <MailChoicesCard />}
      <FromAnyPage />
    </>
  )
}
