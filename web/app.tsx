import { render } from 'preact'
import { useEffect, useRef, useState } from 'preact/hooks'
import type { Profile } from '../schemas/accounts.js'
import { startAt, useAddress } from './address.js'
import { ApiError, type Interruption, signIn } from './api.js'
import { ignoreDoubleClicks } from './double-clicks.js'
import { LANGUAGE } from './language.js'
import type { Start } from './main.js'
import { Suspended } from './parts/dialog.js'
import { NotLoaded } from './parts/display.js'
import { lazy } from './parts/lazy.js'
import { Shell } from './shell.js'
import { OneTime, SignIn } from './sign-in.js'
import { InWorkspace } from './workspaces/frame.js'
import { returnToLastWorkspace } from './workspaces/last.js'

const Join = lazy(() => import('./workspaces/join.js'), 'Join')

/** For another account, which may not belong to the workspace in the address. */
function startAfresh(): void {
  sessionStorage.clear()
  startAt(location.pathname)
}

/** Holds the page, unseen, while an ended or replaced session is renewed. */
function Dashboard({ setup, user: first }: Start) {
  const [user, setUser] = useState(() => (first && returnToLastWorkspace(first), first))
  const [signingIn, setSigningIn] = useState(!first)
  const waiting = useRef<(() => void)[]>([])
  const [interruption, setInterruption] = useState<Interruption>()
  signIn.account = user?.id
  signIn.again = (why) =>
    new Promise((resume) => {
      waiting.current.push(resume)
      setInterruption(why)
      setSigningIn(true)
    })
  useEffect(() => () => void (signIn.account = undefined), [])

  function onSignedIn(next: Profile): void {
    // What one user had begun must not be finished in another's name.
    if (user && user.id !== next.id) return startAfresh()
    const speaksAnother = next.language !== LANGUAGE && setup.languages.some((tag) => tag === next.language)
    if (!user && speaksAnother) return location.reload()
    if (!user) returnToLastWorkspace(next)
    setUser(next)
    setSigningIn(false)
    signIn.times++
    for (const resume of waiting.current.splice(0)) resume()
  }

  return (
    <Suspended.Provider value={signingIn}>
      {signingIn && (
        <SignIn
          setup={setup}
          ended={user}
          onSignedIn={onSignedIn}
          onSwitch={interruption === 'replaced' ? startAfresh : undefined}
        />
      )}
      <div hidden={signingIn}>
        {user && (
          <InWorkspace setup={setup}>
            <Shell />
          </InWorkspace>
        )}
      </div>
    </Suspended.Provider>
  )
}

function Entrance(start: Start) {
  const { page, params } = useAddress()
  const { token = '' } = params
  if (page === 'join') return <Join key={token} {...start} token={token} />
  if (page === 'reset' || page === 'enter')
    return <OneTime key={token} setup={start.setup} token={token} isReset={page === 'reset'} />
  return <Dashboard {...start} />
}

export function showApp(start: Start | ApiError): void {
  ignoreDoubleClicks()
  render(
    start instanceof ApiError ? (
      <main>
        <NotLoaded error={start} needsReload />
      </main>
    ) : (
      <Entrance {...start} />
    ),
    document.getElementById('app') ?? document.body,
  )
}
