import type { Member, WorkspaceRole } from '../../schemas/workspaces.js'
import { call, everything, refusal } from '../api.js'
import { day } from '../format.js'
import { t } from '../language.js'
import { useLoad } from '../load.js'
import { Ask } from '../parts/dialog.js'
import { Await, Card, Empty } from '../parts/display.js'
import { Select, type Values } from '../parts/form.js'
import { ACTIONS, SearchedTable } from '../parts/table.js'
import { managesWorkspace, mayCreateWorkspaces, useSession } from '../session.js'
import { UserChoice } from '../settings/user-choice.js'
import { goHome } from './general-page.js'
import { Invitations } from './invitations.js'
import { ROLE_NAMES, ROLES } from './roles.js'
import { newWorkspace } from './switcher.js'

const RoleChoice = ({ role }: { role: WorkspaceRole }) => (
  <Select label={t('Role')} name="role" value={role} options={Object.entries(ROLES)} />
)

function Members() {
  const session = useSession()
  const { user, isAdmin, workspace } = session
  const { id } = workspace
  const isOwner = managesWorkspace(session)
  const loaded = useLoad(['members', id], () =>
    everything((query) => call('GET /v1/workspaces/{id}/members', { id, query })),
  )

  async function setRole(userId: string, value: Values): Promise<string> {
    if (!userId) throw refusal(t('Fill this in.'), 'userId')
    const body = { role: value('role') as WorkspaceRole }
    const member = await call('PUT /v1/workspaces/{id}/members/{userId}', { id, userId, body })
    return t('The role of {name} is now: {role}', { name: member.userName, role: ROLE_NAMES[member.role] })
  }

  function row({ id: userId, userName: name, email, role, provider, lapsesAt }: Member) {
    const isMe = userId === user.id
    const remove = () => call('DELETE /v1/workspaces/{id}/members/{userId}', { id, userId })
    const effects = (
      <>
        {role === 'owner' && (
          <p>
            {t(
              'When an owner steps down or leaves, the webhooks that they chose pause until another owner confirms them.',
            )}
          </p>
        )}
        {provider && (
          <p>
            {t('A group at {provider} gives this role, and gives it again at the next sign-in.', {
              provider,
            })}
          </p>
        )}
      </>
    )
    return [
      <bdi>{isMe ? t('{name} (you)', { name }) : name}</bdi>,
      email,
      <div>
        {provider
          ? t('{role}, by a group at {provider}', { role: ROLE_NAMES[role], provider })
          : ROLE_NAMES[role]}
        {lapsesAt && <div class="soft">{t('Lapses on {day} without a sign-in', { day: day(lapsesAt) })}</div>}
      </div>,
      <div class="row">
        {isOwner && (
          <Ask
            label={t('Change role')}
            title={t('The role of {name}', { name })}
            action={t('Save')}
            onSubmit={(value) => setRole(userId, value)}
          >
            <RoleChoice role={role} />
            {effects}
          </Ask>
        )}
        {(isOwner || isMe) && (
          <Ask
            danger
            label={isMe ? t('Leave') : t('Remove')}
            action={isMe ? t('Leave') : t('Remove')}
            title={isMe ? t('Leave {name}?', { name: workspace.name }) : t('Remove {name}?', { name })}
            onSubmit={() => remove().then(() => (isMe ? goHome() : t('Removed {name}.', { name })))}
          >
            <p>{t('Access ends at once, for API keys too. The links stay here and go on working.')}</p>
            {effects}
          </Ask>
        )}
      </div>,
    ]
  }

  const adding = isAdmin && loaded.data && (
    <Ask
      label={t('Add a user')}
      title={t('Add a user')}
      action={t('Add')}
      onSubmit={(value) => setRole(value('userId'), value)}
    >
      <UserChoice
        label={t('User')}
        name="userId"
        isOffered={(one) => !loaded.data?.some((member) => member.id === one.id)}
      />
      <RoleChoice role="editor" />
    </Ask>
  )

  return (
    <>
      <Card title={t('Members')} tools={adding}>
        <Await loaded={loaded}>
          {(members) => (
            <SearchedTable
              label={t('All members')}
              headings={[t('Name'), t('Email'), t('Role'), ACTIONS]}
              items={members}
              row={row}
              textOf={({ userName, email }) => `${userName} ${email ?? ''}`}
            />
          )}
        </Await>
      </Card>
      {isOwner && <Invitations workspace={id} />}
    </>
  )
}

export const MembersPage = () =>
  useSession().workspace.personal ? (
    <Empty title={t('A personal workspace has no other members')}>
      <button class="text" hidden={!mayCreateWorkspaces(useSession())} onClick={newWorkspace}>
        {t('Make a workspace to share links')}
      </button>
    </Empty>
  ) : (
    <Members />
  )
