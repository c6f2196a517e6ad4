import type { Action, AuditQuery, Entry, Kind } from '../../schemas/history.js'
import { href, type PageProps } from '../address.js'
import { call } from '../api.js'
import { endOfDay, moment, startOfDay } from '../format.js'
import { Days, Everyones, setFilter } from '../links/filters.js'
import { usePeople } from '../links/lookups.js'
import { useLoad } from '../load.js'
import { Await, Empty, Table } from '../parts/display.js'
import { Select } from '../parts/form.js'
import { cursorIn, Pages } from '../parts/paging.js'
import { actorName, ChangeList } from './changes.js'

const ACTIONS: Record<Action, string> = {
  created: 'Created',
  updated: 'Changed',
  deleted: 'Deleted',
  restored: 'Restored',
  erased: 'Erased',
  'signed-in': 'Signed in',
  'signed-out': 'Signed out',
}
const KINDS: Record<Kind, string> = {
  link: 'the link',
  visits: 'the visits of',
  user: 'the account',
  key: 'the key',
  domain: 'the domain',
  session: '',
  workspace: 'the workspace',
  member: 'the membership of',
  invitation: 'the invitation for',
  reset: 'a one-time link for',
  report: 'the report',
  webhook: 'the webhook to',
  blocklist: 'the block on',
}

function What({ entry: { action, type, name, domain, changes } }: { entry: Entry }) {
  const isLink = type === 'link' || type === 'visits'
  return (
    <div>
      {ACTIONS[action]} {KINDS[type]}{' '}
      {isLink ? (
        <a href={href('link', { code: name, domain })}>{`${domain ?? ''}/${name}`}</a>
      ) : (
        type !== 'session' && <bdi>{name}</bdi>
      )}
      <ChangeList changes={changes} isNew={action === 'created'} />
    </div>
  )
}

export function ActivityPage({ params }: PageProps) {
  const { actor = '', action = '' } = params
  const all = params.all ? true : undefined
  const query: AuditQuery = {
    actor,
    action: action as Action,
    from: startOfDay(params.from),
    to: endOfDay(params.to),
    all,
    cursor: cursorIn(params),
  }
  const loaded = useLoad(query, () => call('GET /v1/audit', { query }))
  return (
    <>
      <div class="row">
        <h1 class="grow">Activity</h1>
        <Everyones all={params.all} />
      </div>
      <div class="columns">
        <Select
          label="Who"
          name="actor"
          value={actor}
          options={[['', 'Anyone'], ...usePeople(all)]}
          onChange={setFilter('actor')}
        />
        <Select
          label="Did what"
          name="action"
          value={action}
          options={[['', 'Anything'], ...Object.entries(ACTIONS)]}
          onChange={setFilter('action')}
        />
        <Days params={params} />
      </div>
      <Await loaded={loaded}>
        {({ items, nextCursor }) =>
          items.length === 0 ? (
            <Empty title="Nothing is on record">
              {Object.keys(params).length > 0 ? (
                <a href={href('activity')}>Clear the filters</a>
              ) : (
                'Every change of a link appears here.'
              )}
            </Empty>
          ) : (
            <>
              <div class="card">
                <Table
                  label="Changes, newest first"
                  headings={['When', 'Who', 'What']}
                  rows={items.map((entry) => [moment(entry.at), actorName(entry), <What entry={entry} />])}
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
