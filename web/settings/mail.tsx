import type { MailChoices } from '../../schemas/mail.js'
import { call } from '../api.js'
import { t } from '../language.js'
import { useLoad } from '../load.js'
import { Await, Card } from '../parts/display.js'
import { changedFrom, Check, Form, type Values } from '../parts/form.js'
import { confirmDone } from '../parts/toast.js'
import { useSession } from '../session.js'

export function MailChoicesCard() {
  const { user, isAdmin, setup } = useSession()
  const loaded = useLoad('mail', () => call('GET /v1/me/mail', {}))
  const labels: Partial<Record<keyof MailChoices, string>> = {
    ...(setup.checks && { brokenLinks: t('A link is broken') }),
    webhooks: t('A webhook has stopped'),
    keys: t('An API key will soon stop working'),
    ...(isAdmin && { abuseReports: t('Abuse was reported') }),
    weeklySummary: t('A summary of visits, each Monday'),
  }
  const names = Object.keys(labels) as (keyof MailChoices)[]

  async function save(seen: MailChoices, value: Values): Promise<void> {
    const chosen = Object.fromEntries(names.map((name) => [name, value(name) !== '']))
    await call('PATCH /v1/me/mail', { body: changedFrom(seen, chosen) })
    confirmDone(t('Your choices are saved.'))
  }

  if (!user.email) return null
  return (
    <Card title={t('Emails to you')}>
      <Await loaded={loaded}>
        {(choices) => (
          <Form onSubmit={(value) => save(choices, value)}>
            {names.map((name) => (
              <Check key={name} label={labels[name] ?? ''} name={name} defaultChecked={choices[name]} />
            ))}
            <p class="fine">{t('You are always told when your sign-in is changed.')}</p>
            <div>
              <button>{t('Save')}</button>
            </div>
          </Form>
        )}
      </Await>
    </Card>
  )
}
