import { useState } from 'preact/hooks'
import type { ListedSession } from '../../schemas/sign-in.js'
import { call } from '../api.js'
import { dotted, moment } from '../format.js'
import { t } from '../language.js'
import { refresh, useLoad } from '../load.js'
import { Ask } from '../parts/dialog.js'
import { Await, Card } from '../parts/display.js'
import { Check, Form, type Values } from '../parts/form.js'
import { cursorIn, Pages } from '../parts/paging.js'
import { ACTIONS, Table } from '../parts/table.js'
import type { PageProps } from '../address.js'
import { useSession } from '../session.js'
import { NewPassword } from '../sign-in.js'
import { SecondFactors } from './factors.js'
import { CurrentPassword, proofIn } from './proof.js'

function Password() {
  const [changed, setChanged] = useState(false)
  async function change(value: Values, form: HTMLFormElement): Promise<void> {
    setChanged(false)
    await call('PATCH /v1/me', {
      body: { ...proofIn(value), password: value('password'), revokeKeys: Boolean(value('revokeKeys')) },
    })
    form.reset()
    setChanged(true)
    refresh()
  }
  return (
    <Card title={t('Password')}>
      <Form onSubmit={change}>
        <div class="columns">
          <CurrentPassword />
          <NewPassword label={t('New password')} />
        </div>
        <Check label={t('Also revoke my API keys')} name="revokeKeys" />
        <div class="row">
          <button>{t('Change password')}</button>
          <span role="status">{changed && t('Changed. Your other sessions have ended.')}</span>
        </div>
      </Form>
    </Card>
  )
}

function Sessions({ params }: PageProps) {
  const query = { limit: 25, cursor: cursorIn(params) }
  const loaded = useLoad(query, () => call('GET /v1/me/sessions', { query }))
  const row = ({ id, browser, current, createdAt, lastUsedAt }: ListedSession) => [
    dotted([browser ?? t('Unknown'), current && t('This session')]),
    moment(createdAt),
    moment(lastUsedAt),
    !current && (
      <div class="row">
        <Ask
          danger
          label={t('End')}
          title={t('End this session?')}
          action={t('End')}
          onSubmit={() => call('DELETE /v1/me/sessions/{id}', { id }).then(() => t('The session has ended.'))}
        >
          <p>{dotted([browser, moment(lastUsedAt)])}</p>
        </Ask>
      </div>
    ),
  ]
  const endOthers = (
    <Ask
      danger
      label={t('End all others')}
      title={t('End all your other sessions?')}
      action={t('End')}
      onSubmit={() => call('DELETE /v1/me/sessions', {}).then(() => t('Your other sessions have ended.'))}
    />
  )
  return (
    <Card title={t('Sessions')} tools={endOthers}>
      <Await loaded={loaded}>
        {({ items, nextCursor }) => (
          <>
            <Table
              label={t('Your sessions')}
              headings={[t('Browser'), t('Began'), t('Last used'), ACTIONS]}
              rows={items.map(row)}
            />
            <Pages nextCursor={nextCursor} />
          </>
        )}
      </Await>
    </Card>
  )
}

export function SecurityPage(props: PageProps) {
  const { setup } = useSession()
  const identity = useLoad('identity', () => call('GET /v1/me/identity', {})).data
  return (
    <>
      {identity?.hasPassword && setup.passwords && (
        <>
          <SecondFactors setup={setup} />
          <Password />
        </>
      )}
      <Sessions {...props} />
    </>
  )
}
