import { call } from '../api.js'
import { useLoad } from '../load.js'
import { useSession } from '../session.js'
import { Invitations } from '../workspaces/invitations.js'
import { CompanySignIn, Password } from './account.js'
import { Domains } from './domains.js'
import { Misses } from './misses.js'
import { Keys } from './keys.js'
import { Users } from './users.js'
import { AllWorkspaces } from './workspaces.js'
import { Webhooks } from '../webhooks/page.js'
import { FromAnyPage } from './bookmarklet.js'

export function SettingsPage() {
  const { user, isAdmin, setup, workspace } = useSession()
  const identity = useLoad('identity', () => call('GET /v1/me/identity', {})).data
  return (
    <>
      <div>
        <h1>Settings</h1>
        <span class="soft wrap">Signed in as {user.email ?? user.userName}</span>
      </div>
      {identity && setup.providers.length > 0 && <CompanySignIn identity={identity} />}
      {identity?.hasPassword && setup.passwords && <Password />}
      <FromAnyPage />
      <Keys />
      {(isAdmin || workspace.role === 'owner') && <Webhooks />}
      {isAdmin && (
        <>
          <Users />
          {setup.passwords && <Invitations />}
          <AllWorkspaces />
          <Domains />
          <Misses />
        </>
      )}
    </>
  )
}
