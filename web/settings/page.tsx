import { useSession } from '../session.js'
import { Keys, Password } from './account.js'
import { Domains, Misses } from './domains.js'
import { Users } from './users.js'

export function SettingsPage() {
  const { user, isAdmin } = useSession()
  return (
    <>
      <div>
        <h1>Settings</h1>
        <span class="soft wrap">Signed in as {user.email ?? user.userName}</span>
      </div>
      <Password />
      <Keys />
      {isAdmin && (
        <>
          <Users />
          <Domains />
          <Misses />
        </>
      )}
    </>
  )
}
