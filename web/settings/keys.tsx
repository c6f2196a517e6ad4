import type { ComponentChildren } from 'preact'
import { useState } from 'preact/hooks'
import type { CreatedKey, Key } from '../../schemas/keys.js'
import { call, everything } from '../api.js'
import { day, dotted, moment } from '../format.js'
import { t } from '../language.js'
import { useLoad } from '../load.js'
import { Secret } from '../parts/copy.js'
import { Ask } from '../parts/dialog.js'
import { Await, Card } from '../parts/display.js'
import { ACTIONS, SearchedTable } from '../parts/table.js'
import { managesWorkspace, useSession } from '../session.js'
import { ROLE_NAMES, SCOPE_NAMES } from '../workspaces/roles.js'
import { NewKey } from './new-key.js'

type Column = [heading: string, cell: (key: Key) => ComponentChildren]

const STOPPED = { expired: t('Expired'), lapsed: t('Lapsed'), disabled: t('Disabled') }

const withNote = (text: string, note: string | false | null) => (
  <div>
    <bdi>{text}</bdi>
    {note && <div class="soft">{note}</div>}
  </div>
)

const holderOf = ({ user, role }: Key): string =>
  role ? dotted([t('Service key'), ROLE_NAMES[role]]) : (user?.userName ?? t('unknown'))

function placeOf({ workspace, workspaceName, user }: Key): string | undefined {
  if (!workspace) return undefined
  return workspace === user?.id ? t('Personal') : (workspaceName ?? t('A workspace that you have left'))
}

function nameCell({ name, service, createdAt, createdBy }: Key) {
  const made = { day: day(createdAt), name: createdBy?.userName ?? '' }
  return withNote(name, service && createdBy ? t('Made on {day} by {name}', made) : t('Made on {day}', made))
}

function expiryCell({ state, expiresAt, lapsesAt }: Key) {
  if (state !== 'active') return <strong>{STOPPED[state]}</strong>
  const lapsesFirst = lapsesAt !== null && (expiresAt === null || lapsesAt < expiresAt)
  return withNote(
    expiresAt ? moment(expiresAt) : t('never'),
    lapsesFirst && t('Lapses on {day} without a sign-in', { day: day(lapsesAt) }),
  )
}

const revokeCell = ({ id, name }: Key) => (
  <div class="row">
    <Ask
      danger
      label={t('Revoke')}
      title={t('Revoke {name}?', { name })}
      action={t('Revoke')}
      onSubmit={() => call('DELETE /v1/keys/{id}', { id }).then(() => t('Revoked {name}.', { name }))}
    >
      <p>{t('Whatever uses this key stops working at once.')}</p>
    </Ask>
  </div>
)

const HOLDER: Column = [t('Belongs to'), (key) => <bdi>{holderOf(key)}</bdi>]

function KeyTable({
  keys,
  about,
  label,
  empty,
}: {
  keys: Key[]
  about: Column[]
  label: string
  empty: string
}) {
  const columns: Column[] = [
    [t('Name'), nameCell],
    ...about,
    [t('It may'), ({ scopes }) => scopes.map((scope) => SCOPE_NAMES[scope]).join(', ')],
    [t('Last used'), ({ lastUsedAt }) => (lastUsedAt ? moment(lastUsedAt) : t('never'))],
    [t('Expires'), expiryCell],
    [ACTIONS, revokeCell],
  ]
  return (
    <SearchedTable
      label={label}
      headings={columns.map(([heading]) => heading)}
      empty={empty}
      items={keys}
      row={(key) => columns.map(([, cell]) => cell(key))}
      textOf={(key) => dotted([key.name, holderOf(key), key.workspaceName, key.createdBy?.userName])}
    />
  )
}

const useKeys = (workspace: string, all?: true) =>
  useLoad(['keys', workspace, all], () =>
    everything((query) => call('GET /v1/keys', { query: { ...query, all }, workspace })),
  )

const NewSecret = ({ made }: { made?: CreatedKey }) =>
  made ? <Secret text={made.key}>{t('Copy this key now; it is not shown again.')}</Secret> : null

export function KeysPage() {
  const loaded = useKeys('')
  const [made, setMade] = useState<CreatedKey>()
  return (
    <Card title={t('API keys')}>
      <NewSecret made={made} />
      {loaded.data?.some(({ lapsesAt }) => lapsesAt) && (
        <p>
          {t(
            'Your keys work only while you keep signing in through your company. For a program that must keep running, use a service key of its workspace.',
          )}
        </p>
      )}
      <Await loaded={loaded}>
        {(keys) => (
          <KeyTable
            keys={keys}
            about={[[t('It works in'), (key) => placeOf(key) ?? t('All my workspaces')]]}
            label={t('Your keys')}
            empty={t('No keys yet. A key lets a script or an app use your account.')}
          />
        )}
      </Await>
      <div class="row">
        <NewKey onMade={setMade} />
        <a href="docs">{t('API reference')}</a>
      </div>
    </Card>
  )
}

export function WorkspaceKeysPage() {
  const session = useSession()
  const loaded = useKeys(session.workspace.id)
  const [made, setMade] = useState<CreatedKey>()
  const mayMake = managesWorkspace(session) && !session.workspace.personal
  return (
    <Card title={t('API keys')} tools={mayMake && <NewKey service onMade={setMade} />}>
      <NewSecret made={made?.workspace === session.workspace.id ? made : undefined} />
      <p class="soft">
        {t('A service key belongs to this workspace, and goes on working when its maker leaves.')}
      </p>
      <Await loaded={loaded}>
        {(keys) => <KeyTable keys={keys} about={[HOLDER]} label={t('All keys')} empty={t('No keys yet.')} />}
      </Await>
    </Card>
  )
}

export function AllKeysPage() {
  const loaded = useKeys('', true)
  const place: Column = [t('It works in'), (key) => placeOf(key) ?? t('All their workspaces')]
  return (
    <Card title={t('API keys')}>
      <Await loaded={loaded}>
        {(keys) => (
          <KeyTable keys={keys} about={[HOLDER, place]} label={t('All keys')} empty={t('No keys yet.')} />
        )}
      </Await>
    </Card>
  )
}
