import type { Role, Scope } from '../../schemas/accounts.js'
import type { WorkspaceRole } from '../../schemas/workspaces.js'
import { t } from '../language.js'

export const ROLE_NAMES: Record<WorkspaceRole | Role, string> = {
  viewer: t('Viewer'),
  editor: t('Editor'),
  owner: t('Owner'),
  user: t('User'),
  admin: t('Admin'),
}

export const ROLES: Record<WorkspaceRole, string> = {
  viewer: t('Viewer: only reads'),
  editor: t('Editor: also changes links'),
  owner: t('Owner: also manages the team'),
}

export const SCOPE_NAMES: Record<Scope, string> = {
  read: t('Read links and statistics'),
  write: t('Create and change links'),
  create: t('Only create links'),
  conversions: t('Only report conversions'),
  admin: t('Act as an admin'),
}
