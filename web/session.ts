import { createContext } from 'preact'
import { useContext } from 'preact/hooks'
import type { Profile, Setup } from '../schemas/accounts.js'
import type { Link } from '../schemas/links.js'
import type { Workspace } from '../schemas/workspaces.js'

/** Who is signed in, and what to offer them. The service has the last word. */
export interface Session {
  user: Profile
  setup: Setup
  /** The one that is on screen, and those that the user is in. */
  workspace: Workspace
  workspaces: Workspace[]
  isAdmin: boolean
  canEdit: boolean
  hasTrash: boolean
}

export const SessionContext = createContext<Session>(undefined as never)
export const useSession = (): Session => useContext(SessionContext)

export const mayChange = ({ isAdmin, workspaces }: Session, link: Link): boolean =>
  isAdmin || (!link.blocked && workspaces.some(({ id, role }) => id === link.workspace && role !== 'viewer'))

export const workspaceName = ({ name, personal, id }: Workspace, user: Profile): string =>
  id === user.id ? 'Personal' : personal ? `${name} (personal)` : name
