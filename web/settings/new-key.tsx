import type { Scope } from '../../schemas/accounts.js'
import type { CreatedKey } from '../../schemas/keys.js'
import type { WorkspaceRole } from '../../schemas/workspaces.js'
import { call } from '../api.js'
import { commaList, fromInput, IN_ZONE, toInput } from '../format.js'
import { t } from '../language.js'
import { Ask } from '../parts/dialog.js'
import { Check, Field, Group, Select, type Values } from '../parts/form.js'
import { useSession, workspaceName } from '../session.js'
import { ROLES, SCOPE_NAMES } from '../workspaces/roles.js'

const PROPOSED_DAYS = 90

/** An hour short, so that a browser whose clock is ahead stays within the limit. */
const proposedExpiry = (maxDays: number | null): string =>
  toInput(new Date(Date.now() + (Math.min(PROPOSED_DAYS, maxDays ?? Infinity) * 24 - 1) * 3_600_000).toJSON())

/** Whoever ticks "Only…" must not get the wide scopes that were ticked for them. */
function clearWideScopes({ currentTarget }: { currentTarget: HTMLInputElement }): void {
  if (!currentTarget.checked) return
  for (const box of currentTarget.form?.querySelectorAll('input') ?? [])
    if (box.name === 'scopes' && ['read', 'write'].includes(box.value)) box.checked = false
}

/** A service key is for the workspace that is on screen. */
export function NewKey({ service, onMade }: { service?: boolean; onMade: (key: CreatedKey) => void }) {
  const { isAdmin, user, setup, workspace: current, workspaces } = useSession()
  const places = workspaces.map((item) => [item.id, workspaceName(item, user)] as const)
  async function create(value: Values): Promise<string> {
    const body = {
      name: value('name'),
      scopes: commaList(value('scopes')) as Scope[],
      expiresAt: fromInput(value('expiresAt')),
      ...(service && { service, role: value('role') as WorkspaceRole }),
    }
    onMade(await call('POST /v1/keys', { body, workspace: service ? current.id : value('workspace') }))
    return t('The key is ready.')
  }
  const limit = setup.keyMaxDays
    ? t('A key can last {days, plural, one {# day} other {# days}} at most.', { days: setup.keyMaxDays })
    : t('It never expires, if left empty')
  return (
    <Ask
      class=""
      label={service ? t('New service key') : t('New key')}
      title={service ? t('New service key') : t('New API key')}
      action={t('Create key')}
      onSubmit={create}
    >
      <Field label={t('Name')} name="name" hint={t('What it is for')} required />
      {service && <Select label={t('Role')} name="role" value="editor" options={Object.entries(ROLES)} />}
      {!service && workspaces.length > 1 && (
        <Select
          label={t('It works in')}
          name="workspace"
          value={current.personal ? '' : current.id}
          options={[['', t('All my workspaces')], ...places]}
        />
      )}
      <Group label={t('It may')} name="scopes">
        <Check label={SCOPE_NAMES.read} name="scopes" value="read" defaultChecked />
        <Check label={SCOPE_NAMES.write} name="scopes" value="write" defaultChecked />
        <Check label={SCOPE_NAMES.create} name="scopes" value="create" onChange={clearWideScopes} />
        <Check label={SCOPE_NAMES.conversions} name="scopes" value="conversions" onChange={clearWideScopes} />
        {isAdmin && !service && <Check label={SCOPE_NAMES.admin} name="scopes" value="admin" />}
      </Group>
      <Field
        label={t('Expires')}
        name="expiresAt"
        type="datetime-local"
        defaultValue={proposedExpiry(setup.keyMaxDays)}
        hint={`${IN_ZONE} · ${limit}`}
      />
    </Ask>
  )
}
