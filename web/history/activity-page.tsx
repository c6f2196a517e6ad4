import { money } from '../../schemas/headlines.js'
import type { Action, AuditQuery, Changes, Entry, Kind } from '../../schemas/history.js'
import { href, type PageProps } from '../address.js'
import { apiUrl, call } from '../api.js'
import { endOfDay, IN_ZONE, moment, startOfDay } from '../format.js'
import { LOCALE, t } from '../language.js'
import { Everyones, setFilter } from '../links/filters.js'
import { usePeople } from '../links/lookups.js'
import { useLoad } from '../load.js'
import { DayField } from '../parts/dates.js'
import { Await, Empty, Heading } from '../parts/display.js'
import { Download } from '../parts/download.js'
import { Select } from '../parts/form.js'
import { cursorIn, Pages } from '../parts/paging.js'
import { Table } from '../parts/table.js'
import { BulkChanges } from './bulk-changes.js'
import { ACTION_NAMES, actorName, ChangeList, personName } from './changes.js'
import { FailedSignIns } from './failed-sign-ins.js'

const KINDS: Record<Kind, string> = {
  link: t('Link'),
  visits: t('Visits'),
  user: t('Account'),
  key: t('API key'),
  domain: t('Domain'),
  session: t('Session'),
  workspace: t('Workspace'),
  member: t('Member'),
  invitation: t('Invitation'),
  reset: t('Reset link'),
  conversion: t('Conversion'),
  report: t('Report'),
  webhook: t('Webhook'),
  blocklist: t('Blocked host'),
  'abuse-report': t('Reported link'),
}

/** A refund or a withdrawal names its order and its currency as if they had changed. */
function Mended({ changes }: { changes: Changes }) {
  const { externalId, currency, value } = changes as Partial<
    Record<string, { from: string; to: string | null }>
  >
  const amount = (minor: string | null) =>
    minor === null ? null : money(Number(minor), currency?.from ?? '', LOCALE)
  return (
    <>
      {' '}
      <bdi>{externalId?.from}</bdi>
      {value && <ChangeList changes={{ value: { from: amount(value.from), to: amount(value.to) } }} />}
    </>
  )
}

function Subject({ entry: { action, type, name, domain, failures } }: { entry: Entry }) {
  if (failures) return <FailedSignIns name={personName(name)} failures={failures} />
  if (type === 'session' && action !== 'deleted') return null
  const isLink = type === 'link' || type === 'visits' || type === 'abuse-report'
  return (
    <>
      <span class="soft">{KINDS[type]}</span>{' '}
      {isLink ? (
        <a href={href('link', { code: name, domain })}>{`${domain ?? ''}/${name}`}</a>
      ) : (
        <bdi>{personName(name)}</bdi>
      )}
    </>
  )
}

function What({ entry }: { entry: Entry }) {
  const { action, type, changes, unconfirmed } = entry
  const isEndedSession = type === 'session' && action === 'deleted'
  return (
    <div>
      <strong>{isEndedSession ? t('Ended') : ACTION_NAMES[action]}</strong> <Subject entry={entry} />
      {unconfirmed && (
        <div class="fine">{t('Unconfirmed: this change was begun, but may not have been stored.')}</div>
      )}
      {type === 'conversion' ? (
        <Mended changes={changes} />
      ) : (
        <ChangeList changes={changes} isNew={action === 'created'} />
      )}
    </div>
  )
}

export function ActivityPage({ params }: PageProps) {
  const { actor = '', action = '' } = params
  const all = params.all ? true : undefined
  const filters: AuditQuery = {
    actor,
    action: action as Action,
    from: startOfDay(params.from),
    to: endOfDay(params.to),
    all,
  }
  const query = { ...filters, cursor: cursorIn(params) }
  const loaded = useLoad(query, () => call('GET /v1/audit', { query }))
  return (
    <>
      <Heading title={t('Activity')}>
        <Everyones all={params.all} />
        <Download class="button" href={apiUrl('/v1/audit', { ...filters, format: 'csv' })}>
          {t('Download {format}', { format: 'CSV' })}
        </Download>
      </Heading>
      <BulkChanges />
      <div class="columns tight">
        <Select
          label={t('Who')}
          name="actor"
          value={actor}
          options={[['', t('Anyone')], ...usePeople(all)]}
          onChange={setFilter('actor')}
        />
        <Select
          label={t('Did what')}
          name="action"
          value={action}
          options={[['', t('Anything')], ...Object.entries(ACTION_NAMES)]}
          onChange={setFilter('action')}
        />
        <DayField
          label={t('From')}
          name="from"
          hint={IN_ZONE}
          value={params.from}
          onChange={setFilter('from')}
        />
        <DayField label={t('To')} name="to" value={params.to} onChange={setFilter('to')} />
      </div>
      <Await loaded={loaded}>
        {({ items, nextCursor }) =>
          items.length === 0 ? (
            <Empty title={t('Nothing is on record')}>
              {Object.keys(params).length > 0 ? (
                <a href={href('activity')}>{t('Clear the filters')}</a>
              ) : (
                t('Every change of a link appears here.')
              )}
            </Empty>
          ) : (
            <>
              <div class="card">
                <Table
                  label={t('Changes, newest first')}
                  headings={[t('When'), t('Who'), t('What')]}
                  rows={items.map((entry) => [
                    moment(entry.at),
                    entry.failures ? t('Unknown') : actorName(entry),
                    <What entry={entry} />,
                  ])}
                />
              </div>
              <Pages nextCursor={nextCursor} />
            </>
          )
        }
      </Await>
    </>
  )
}
