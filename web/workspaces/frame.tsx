import type { ComponentChildren } from 'preact'
import { useRef } from 'preact/hooks'
import type { Profile, Setup } from '../../schemas/accounts.js'
import { href } from '../address.js'
import { call, everything, WORKSPACE } from '../api.js'
import { useLoad } from '../load.js'
import { Await, Notice } from '../parts/display.js'
import { SessionContext } from '../session.js'

async function load() {
  const workspaces = await everything((query) => call('GET /v1/workspaces', { query, workspace: '' }))
  const listed = workspaces.find(({ id, personal }) => (WORKSPACE ? id === WORKSPACE : personal))
  // An admin may look into one that they are not in.
  const [workspace] = listed ? [listed] : (await call('GET /v1/workspaces', {})).items
  return workspace && { workspace, workspaces }
}

/** Finds the workspace that the address names, and the user's role there. */
export function InWorkspace({
  user,
  setup,
  children,
}: {
  user: Profile
  setup: Setup
  children: ComponentChildren
}) {
  const { data, error } = useLoad('workspaces', load)
  // A refresh that fails must not take an open form away.
  const last = useRef(data)
  last.current = data ?? last.current
  if (error?.body.statusCode === 404 || error?.body.statusCode === 400)
    return (
      <Notice title="This workspace is not open to you">
        <p>You are not a member of it, or it has been deleted. One of its owners can invite you.</p>
        <a class="button primary" href={href('', { w: '' })}>
          Go to your own links
        </a>
      </Notice>
    )
  const isAdmin = user.role === 'admin'
  return (
    <Await loaded={{ data: last.current, error }}>
      {(found) => (
        <SessionContext.Provider
          value={{
            ...found,
            user,
            setup,
            isAdmin,
            canEdit: isAdmin || found.workspace.role !== 'viewer',
            hasTrash: setup.trashDays > 0,
          }}
        >
          {children}
        </SessionContext.Provider>
      )}
    </Await>
  )
}
