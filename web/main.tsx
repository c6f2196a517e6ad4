import { type FunctionComponent, render } from 'preact'
import { useEffect, useRef, useState } from 'preact/hooks'
import type { Profile, Setup } from '../schemas/accounts.js'
import { href, type Params, useAddress } from './address.js'
import { api, apiUrl, asApiError, session } from './api.js'
import { LinksPage } from './links/page.js'
import { useLoad } from './load.js'
import { Suspended } from './parts/dialog.js'
import { Await } from './parts/display.js'
import { Problem } from './parts/form.js'
import { SettingsPage } from './settings/page.js'
import { SignIn } from './sign-in.js'
import { LinkPage, StatsPage } from './stats/pages.js'
import { TransferPage } from './transfer/page.js'

export interface PageProps {
  params: Params
  user: Profile
}

const LINKS = { id: '', title: 'Links', Page: LinksPage }
const MENU = [
  LINKS,
  { id: 'stats', title: 'Statistics', Page: StatsPage },
  { id: 'import', title: 'Import', Page: TransferPage },
  { id: 'settings', title: 'Settings', Page: SettingsPage },
]
const PAGES: { id: string; title: string; Page: FunctionComponent<PageProps> }[] = [
  ...MENU,
  { id: 'link', title: 'Link', Page: LinkPage },
]

function Shell({ user }: { user: Profile }) {
  const { page, params } = useAddress()
  const { id, title, Page } = PAGES.find((known) => known.id === page) ?? LINKS
  useEffect(() => {
    document.title = `${title} · Waypost`
    scrollTo(0, 0)
  }, [title, params.pages])
  const [signOutError, setSignOutError] = useState<Error>()
  const signOut = () =>
    void api(apiUrl('/logout'), 'POST').then(
      () => location.reload(),
      (failure) => {
        const { statusCode, message } = asApiError(failure).body
        if (statusCode === 401) location.reload()
        else setSignOutError(new Error(`You are still signed in: signing out failed. ${message}`))
      },
    )

  return (
    <>
      <header class="top">
        <div>
          <a class="brand" href={href('')}>
            <img src="icon.svg" width={26} height={26} alt="" />
            Waypost
          </a>
          <nav aria-label="Main">
            {MENU.map((item) => (
              <a key={item.id} href={href(item.id)} aria-current={item.id === id ? 'page' : undefined}>
                {item.title}
              </a>
            ))}
          </nav>
          <button class="small" onClick={signOut}>
            Sign out
          </button>
        </div>
      </header>
      <main class="page stack">
        <Problem error={signOutError} />
        <Page params={params} user={user} />
      </main>
    </>
  )
}

function Dashboard({ setup }: { setup: Setup }) {
  const [user, setUser] = useState<Profile>()
  const [signingIn, setSigningIn] = useState(!setup.signedIn)
  const waiting = useRef<(() => void)[]>([])
  session.renew = () =>
    new Promise((resume) => {
      waiting.current.push(resume)
      setSigningIn(true)
    })
  const me = useLoad('me', async () => setup.signedIn && setUser(await api<Profile>(apiUrl('/v1/me'))))

  function onSignedIn(next: Profile): void {
    // What one user had begun must not be finished in another's name.
    if (user && user.id !== next.id) return location.reload()
    setUser(next)
    setSigningIn(false)
    for (const resume of waiting.current.splice(0)) resume()
  }

  return (
    <Suspended.Provider value={signingIn}>
      {signingIn && <SignIn setup={setup} ended={user} onSignedIn={onSignedIn} />}
      <div hidden={signingIn}>{user ? <Shell user={user} /> : <Await loaded={me}>{() => null}</Await>}</div>
    </Suspended.Provider>
  )
}

const App = () => (
  <Await loaded={useLoad('setup', () => api<Setup>(apiUrl('/v1/setup')))}>
    {(setup) => <Dashboard setup={setup} />}
  </Await>
)

render(<App />, document.getElementById('app') ?? document.body)
