// Every page of the dashboard, and where the navigation has it.
import type { FunctionComponent } from 'preact'
import type { PageProps } from './address.js'
import { t } from './language.js'
import { LinksPage } from './links/page.js'
import type { IconName } from './parts/icon.js'
import { lazy } from './parts/lazy.js'
import { managesWorkspace, type Session } from './session.js'

export interface Page {
  id: string
  title: string
  Page: FunctionComponent<PageProps>
  /** Whether its area has a tab for it; always, unless given. */
  hasTab?: (session: Session) => boolean
}

/** An entry of the navigation. It leads to its first page, and several are shown as tabs. */
export interface Area {
  title: string
  icon: IconName
  isForAdmins?: boolean
  pages: [Page, ...Page[]]
}

const never = () => false
const settings = () => import('./settings-pages.js')
const webhooks = () => import('./webhooks/page.js')

const alone = (id: string, title: string, icon: IconName, Page: Page['Page']): Area => ({
  title,
  icon,
  pages: [{ id, title, Page }],
})

const HOME: Area = {
  title: t('Links'),
  icon: 'link',
  pages: [
    { id: '', title: t('Links'), Page: LinksPage },
    {
      id: 'link',
      title: t('Link'),
      Page: lazy(() => import('./links/link-page.js'), 'LinkPage'),
      hasTab: never,
    },
  ],
}

export const GROUPS: { title?: string; areas: Area[] }[] = [
  {
    areas: [
      HOME,
      alone(
        'stats',
        t('Statistics'),
        'chart',
        lazy(() => import('./stats/page.js'), 'StatsPage'),
      ),
      alone(
        'conversions',
        t('Conversions'),
        'basket',
        lazy(() => import('./stats/conversions-page.js'), 'ConversionsPage'),
      ),
      alone(
        'tags',
        t('Tags'),
        'tag',
        lazy(() => import('./tags/page.js'), 'TagsPage'),
      ),
      alone(
        'activity',
        t('Activity'),
        'clock',
        lazy(() => import('./history/activity-page.js'), 'ActivityPage'),
      ),
      alone(
        'trash',
        t('Trash'),
        'bin',
        lazy(() => import('./history/trash-page.js'), 'TrashPage'),
      ),
      alone(
        'import',
        t('Import and export'),
        'arrows',
        lazy(() => import('./transfer/page.js'), 'TransferPage'),
      ),
    ],
  },
  {
    title: t('Settings'),
    areas: [
      {
        title: t('Account'),
        icon: 'person',
        pages: [
          {
            id: 'settings',
            title: t('Profile'),
            Page: lazy(settings, 'AccountPage'),
          },
          { id: 'security', title: t('Security'), Page: lazy(settings, 'SecurityPage') },
          { id: 'keys', title: t('API keys'), Page: lazy(settings, 'KeysPage') },
        ],
      },
      {
        title: t('Workspace'),
        icon: 'grid',
        pages: [
          {
            id: 'members',
            title: t('Members'),
            Page: lazy(settings, 'MembersPage'),
          },
          {
            id: 'rules',
            title: t('Link rules'),
            Page: lazy(settings, 'RulesPage'),
            hasTab: managesWorkspace,
          },
          {
            id: 'own-domains',
            title: t('Domains'),
            Page: lazy(settings, 'OwnDomainsPage'),
            hasTab: (session) => session.setup.workspaceDomains && managesWorkspace(session),
          },
          {
            id: 'webhooks',
            title: t('Webhooks'),
            Page: lazy(webhooks, 'WebhooksPage'),
            hasTab: managesWorkspace,
          },
          { id: 'webhook', title: t('Webhook'), Page: lazy(webhooks, 'WebhookPage'), hasTab: never },
          {
            id: 'workspace-keys',
            title: t('API keys'),
            Page: lazy(settings, 'WorkspaceKeysPage'),
            hasTab: (session) => !session.workspace.personal && managesWorkspace(session),
          },
          {
            id: 'workspace',
            title: t('General'),
            Page: lazy(settings, 'GeneralPage'),
          },
        ],
      },
      {
        title: t('Administration'),
        icon: 'shield',
        isForAdmins: true,
        pages: [
          { id: 'users', title: t('Users'), Page: lazy(settings, 'UsersPage') },
          { id: 'all-keys', title: t('API keys'), Page: lazy(settings, 'AllKeysPage') },
          {
            id: 'workspaces',
            title: t('Workspaces'),
            Page: lazy(settings, 'WorkspacesPage'),
          },
          {
            id: 'domains',
            title: t('Domains'),
            Page: lazy(settings, 'DomainsPage'),
          },
          {
            id: 'moderation',
            title: t('Moderation'),
            Page: lazy(settings, 'ModerationPage'),
          },
          {
            id: 'misses',
            title: t('Missed paths'),
            Page: lazy(settings, 'MissesPage'),
          },
          { id: 'backups', title: t('Backups'), Page: lazy(settings, 'BackupsPage') },
        ],
      },
    ],
  },
]

export function placeOf(id: string): { area: Area; page: Page } {
  const places = GROUPS.flatMap(({ areas }) => areas).flatMap((area) =>
    area.pages.map((page) => ({ area, page })),
  )
  return places.find(({ page }) => page.id === id) ?? { area: HOME, page: HOME.pages[0] }
}
