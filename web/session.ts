import { createContext } from 'preact'
import { useContext } from 'preact/hooks'
import type { Profile } from '../schemas/accounts.js'

/** Who is signed in, and what to offer them. The service has the last word. */
export interface Session {
  user: Profile
  isAdmin: boolean
  canEdit: boolean
  hasTrash: boolean
}

export const SessionContext = createContext<Session>(undefined as never)
export const useSession = (): Session => useContext(SessionContext)
