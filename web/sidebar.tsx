// The navigation: a column beside the page, and on a phone a bar with a menu.
import { Fragment } from 'preact'
import { useEffect, useRef, useState } from 'preact/hooks'
import { href } from './address.js'
import { asApiError, call, refusal } from './api.js'
import { explain } from './errors.js'
import { t } from './language.js'
import { type Area, GROUPS } from './pages.js'
import { Icon } from './parts/icon.js'
import { Menu } from './parts/menu.js'
import { act } from './parts/toast.js'
import { useSession } from './session.js'
import { showShortcuts } from './shortcuts.js'
import { Switcher } from './workspaces/switcher.js'

export async function signOut(): Promise<void> {
  await call('POST /logout', {}).catch((failure) => {
    const error = asApiError(failure)
    if (error.body.statusCode !== 401) throw refusal(`${t('You are still signed in.')} ${explain(error)}`)
  })
  sessionStorage.clear()
  location.reload()
}

export function Sidebar({ current }: { current: Area }) {
  const { user, isAdmin } = useSession()
  const [isOpen, setOpen] = useState(false)
  const frame = useRef<HTMLElement>(null)
  useEffect(() => {
    const leave = ({ target }: Event) => frame.current?.contains(target as Node) || setOpen(false)
    for (const type of ['pointerdown', 'focusin']) addEventListener(type, leave)
    return () => ['pointerdown', 'focusin'].forEach((type) => removeEventListener(type, leave))
  }, [])
  function onKeyDown({ key }: KeyboardEvent): void {
    if (key !== 'Escape' || !isOpen) return
    setOpen(false)
    frame.current?.querySelector<HTMLElement>('.opener')?.focus()
  }

  const entry = (area: Area) =>
    (isAdmin || !area.isForAdmins) && (
      <a
        key={area.title}
        href={href(area.pages[0].id)}
        aria-current={area === current ? 'page' : undefined}
        onClick={() => setOpen(false)}
      >
        <Icon name={area.icon} />
        {area.title}
      </a>
    )

  return (
    <header ref={frame} class={isOpen ? 'side open' : 'side'} onKeyDown={onKeyDown}>
      <a class="brand" href={href('')} aria-label="Waypost">
        <img class="logo" src="logo" height={26} alt="" />
        <span translate={false}>Waypost</span>
      </a>
      <Switcher />
      <button class="opener" aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
        <Icon name={isOpen ? 'close' : 'menu'} />
        {t('Menu')}
      </button>
      <div class="drawer">
        <nav aria-label={t('Main')}>
          {GROUPS.map(({ title, areas }) => (
            <Fragment key={title}>
              {title && <span class="group">{title}</span>}
              {areas.map(entry)}
            </Fragment>
          ))}
        </nav>
        <Menu
          label={t('Account of {name}', { name: user.userName })}
          button={<bdi class="clip">{user.userName}</bdi>}
          items={{
            [t('Keyboard shortcuts')]: showShortcuts,
            [t('Sign out')]: () => act('sign out', signOut),
          }}
        />
      </div>
    </header>
  )
}
