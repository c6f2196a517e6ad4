import type { WorkspaceRole } from '../../schemas/workspaces.js'

export const ROLES: Record<WorkspaceRole, string> = {
  viewer: 'Viewer: reads links and statistics',
  editor: 'Editor: also makes and changes links',
  owner: 'Owner: also manages the workspace',
}
