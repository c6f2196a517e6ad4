import type { FunctionComponent } from 'preact'
import { useEffect, useState } from 'preact/hooks'
import { unreachable } from '../api.js'
import { loadLaterTexts } from '../language.js'
import { Loading, NotLoaded } from './display.js'

/** A component whose code is fetched when it is first shown. */
export function lazy<Module, Name extends keyof Module>(
  load: () => Promise<Module>,
  name: Name,
): Module[Name] {
  let Loaded: FunctionComponent | undefined
  function Lazy(props: object) {
    const [outcome, setOutcome] = useState<'loaded' | 'failed'>()
    useEffect(() => {
      // A module may translate as it loads.
      loadLaterTexts()
        .then(load)
        .then(
          (module) => {
            Loaded = module[name] as FunctionComponent
            setOutcome('loaded')
          },
          () => setOutcome('failed'),
        )
    }, [])
    if (Loaded) return <Loaded {...props} />
    // A browser does not fetch a module twice, and after an upgrade this one may be gone.
    return outcome === 'failed' ? <NotLoaded error={unreachable()} needsReload /> : <Loading />
  }
  return Lazy as Module[Name]
}
