import type { Role, User } from '../../schemas/accounts.js'
import type { PageProps } from '../address.js'
import { call } from '../api.js'
import { dotted } from '../format.js'
import { t } from '../language.js'
import { useLoad } from '../load.js'
import { Ask, openDialog, showOnce } from '../parts/dialog.js'
import { Await, Card } from '../parts/display.js'
import { changedFrom, Check, Field, Select, type Values } from '../parts/form.js'
import { cursorIn, Pages } from '../parts/paging.js'
import { Search } from '../parts/search.js'
import { ACTIONS, Table } from '../parts/table.js'
import { useSession } from '../session.js'
import { Invitations } from '../workspaces/invitations.js'
import { ROLE_NAMES } from '../workspaces/roles.js'
import { DeleteUser } from './delete-user.js'
import { DownloadData } from './personal-data.js'

function EditUser({ user }: { user?: User }) {
  const { setup, user: me } = useSession()
  // One's own email and password are changed under Account, which asks for proof.
  const isMe = user?.id === me.id
  async function save(value: Values): Promise<string> {
    const body = {
      userName: value('userName'),
      email: value('email'),
      password: value('password'),
      role: value('role') as Role,
      disabled: Boolean(value('disabled')),
    }
    await (user
      ? call('PATCH /v1/users/{id}', {
          id: user.id,
          body: changedFrom({ ...user, email: user.email ?? '', password: '' }, body),
        })
      : call('POST /v1/users', { body }))
    return t('Saved {name}.', { name: body.userName })
  }
  return (
    <Ask
      label={user ? t('Edit') : t('New user')}
      title={user ? t('Edit {name}', { name: user.userName }) : t('New user')}
      action={t('Save')}
      onSubmit={save}
    >
      <Field label={t('Name')} name="userName" defaultValue={user?.userName} required />
      <Field
        label={t('Email')}
        name="email"
        type="email"
        autocomplete="off"
        defaultValue={user?.email ?? ''}
        required={!user}
        readOnly={isMe}
      />
      {setup.passwords && !isMe && (
        <Field
          label={t('Password')}
          name="password"
          type="password"
          autocomplete="new-password"
          hint={user ? t('Leave empty to keep it') : t('At least 8 characters')}
          required={!user}
        />
      )}
      <Select
        label={t('Role')}
        name="role"
        value={user?.role}
        options={[
          ['user', ROLE_NAMES.user],
          ['admin', ROLE_NAMES.admin],
        ]}
      />
      {user && <Check label={t('Disabled')} name="disabled" defaultChecked={user.disabled} />}
      {user && (
        <div class="row">
          {user.secondFactor && !isMe && (
            <Ask
              label={t('Reset second factor')}
              title={t('Reset the second factor of {name}?', { name: user.userName })}
              action={t('Reset second factor')}
              onSubmit={() =>
                call('DELETE /v1/users/{id}/factors', { id: user.id }).then(() =>
                  t('Saved {name}.', { name: user.userName }),
                )
              }
            >
              <p>
                {t(
                  'First make sure that it is they who ask. Their passkeys, app and recovery codes stop working, and their sessions end.',
                )}
              </p>
            </Ask>
          )}
          <DownloadData user={user} />
        </div>
      )}
    </Ask>
  )
}

async function resetLink({ id, userName }: User): Promise<void> {
  const { url } = await call('POST /v1/users/{id}/reset', { id })
  showOnce(
    t('The reset link is ready'),
    url,
    t('Pass this link on to {name}. It works once, within a day.', { name: userName }),
  )
}

export function UsersPage({ params }: PageProps) {
  const { setup } = useSession()
  const query = { search: params.search, limit: 25, cursor: cursorIn(params) }
  const loaded = useLoad(query, () => call('GET /v1/users', { query }))
  const row = (user: User) => [
    user.userName,
    user.email,
    dotted([ROLE_NAMES[user.role], user.secondFactor && t('Second factor'), user.disabled && t('Disabled')]),
    <div class="row">
      <EditUser user={user} />
      {setup.passwords && !user.disabled && (
        <Ask
          label={t('Reset link')}
          title={t('Let {name} set a new password?', { name: user.userName })}
          action={t('Make the link')}
          onSubmit={() => resetLink(user)}
        >
          <p>{t('You get a link to pass on. Using it ends their other sign-ins.')}</p>
        </Ask>
      )}
      <button class="small danger" onClick={() => openDialog(<DeleteUser user={user} />)}>
        {t('Delete')}
      </button>
    </div>,
  ]
  return (
    <>
      <Card title={t('Users')} tools={setup.passwords && <EditUser />}>
        <Search search={params.search} placeholder={t('Search by name or email')} />
        <Await loaded={loaded}>
          {({ items, nextCursor }) => (
            <>
              <Table
                label={t('All users')}
                headings={[t('Name'), t('Email'), t('Role'), ACTIONS]}
                rows={items.map(row)}
                empty={t('Nothing matches.')}
              />
              <Pages nextCursor={nextCursor} />
            </>
          )}
        </Await>
      </Card>
      {setup.passwords && <Invitations />}
    </>
  )
}
