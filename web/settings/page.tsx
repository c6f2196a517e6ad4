import type { PageProps } from '../main.js'
import { Keys, Password } from './account.js'
import { Domains, Misses, Users } from './admin.js'

export const SettingsPage = ({ user }: PageProps) => (
  <>
    <div>
      <h1>Settings</h1>
      <span class="soft wrap">Signed in as {user.email ?? user.userName}</span>
    </div>
    <Password />
    <Keys user={user} />
    {user.role === 'admin' && (
      <>
        <Users />
        <Domains />
        <Misses />
      </>
    )}
  </>
)
