// The frame around every page of a signed-in user.
import type { FunctionComponent } from 'preact'
import { useLayoutEffect } from 'preact/hooks'
import { href, type PageProps, useAddress } from './address.js'
import { ApiError, asApiError, call } from './api.js'
import { newLink } from './editor/editor.js'
import { ActivityPage } from './history/activity-page.js'
import { TrashPage } from './history/trash-page.js'
import { LinkPage } from './links/link-page.js'
import { LinksPage } from './links/page.js'
import { ModerationPage } from './moderation/page.js'
import { Dialogs } from './parts/dialog.js'
import { Menu } from './parts/menu.js'
import { act, Toasts } from './parts/toast.js'
import { type Session, useSession } from './session.js'
import { SettingsPage } from './settings/page.js'
import { showShortcuts, useShortcuts } from './shortcuts.js'
import { StatsPage } from './stats/page.js'
import { TagsPage } from './tags/page.js'
import { TransferPage } from './transfer/page.js'
import { MembersPage } from './workspaces/members-page.js'
import { Switcher } from './workspaces/switcher.js'
import { WebhookPage } from './webhooks/page.js'

interface Page {
  id: string
  title: string
  Page: FunctionComponent<PageProps>
  /** Always, unless given. */
  isInMenu?: (session: Session) => boolean
}

const LINKS: Page = { id: '', title: 'Links', Page: LinksPage }
const PAGES: Page[] = [
  LINKS,
  { id: 'tags', title: 'Tags', Page: TagsPage },
  { id: 'stats', title: 'Statistics', Page: StatsPage },
  { id: 'activity', title: 'Activity', Page: ActivityPage },
  { id: 'trash', title: 'Trash', Page: TrashPage },
  { id: 'import', title: 'Import', Page: TransferPage },
  { id: 'members', title: 'Members', Page: MembersPage, isInMenu: ({ workspace }) => !workspace.personal },
  {
    id: 'moderation',
    title: 'Moderation',
    Page: ModerationPage,
    isInMenu: ({ isAdmin, workspace, user }) => isAdmin && workspace.id === user.id,
  },
  { id: 'settings', title: 'Settings', Page: SettingsPage },
  { id: 'webhook', title: 'Webhook', Page: WebhookPage, isInMenu: () => false },
  { id: 'link', title: 'Link', Page: LinkPage, isInMenu: () => false },
]

async function signOut(): Promise<void> {
  await call('POST /logout', {}).catch((failure) => {
    const { statusCode, message } = asApiError(failure).body
    if (statusCode !== 401)
      throw new ApiError({ message: `You are still signed in: signing out failed. ${message}` })
  })
  sessionStorage.clear()
  location.reload()
}

function search(): void {
  const focus = () => document.querySelector<HTMLInputElement>('[name=search]')?.select()
  if (document.querySelector('[name=search]')) return focus()
  location.assign(href(''))
  setTimeout(focus, 50)
}

export function Shell() {
  const session = useSession()
  const { user, canEdit } = session
  const { page, params } = useAddress()
  const { id, title, Page } = PAGES.find((known) => known.id === page) ?? LINKS
  useShortcuts({ '/': search, c: () => canEdit && newLink(), '?': showShortcuts })
  useLayoutEffect(() => {
    document.title = `${title} · Waypost`
    scrollTo(0, 0)
  }, [title, params.pages])

  return (
    <>
      <header class="top">
        <div>
          <a class="brand" href={href('')}>
            <img class="logo" src="logo" height={26} alt="" />
            Waypost
          </a>
          <Switcher />
          <nav aria-label="Main">
            {PAGES.map(
              (item) =>
                item.isInMenu?.(session) !== false && (
                  <a key={item.id} href={href(item.id)} aria-current={item.id === id ? 'page' : undefined}>
                    {item.id === 'import' && !canEdit ? 'Export' : item.title}
                  </a>
                ),
            )}
          </nav>
          <Menu
            label={`Account of ${user.userName}`}
            button={<bdi class="clip">{user.userName}</bdi>}
            items={{ 'Keyboard shortcuts': showShortcuts, 'Sign out': () => act('sign out', signOut) }}
          />
        </div>
      </header>
      <main class="page stack">
        <Page params={params} />
      </main>
      <Dialogs />
      <Toasts />
    </>
  )
}
