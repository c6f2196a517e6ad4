import { useState } from 'preact/hooks'
import type { Changes, Entry } from '../../schemas/history.js'
import type { Link } from '../../schemas/links.js'
import { asApiError, at, call } from '../api.js'
import { ChangedMeanwhile, readLink, type Stored } from '../editor/stored.js'
import { t } from '../language.js'
import { refresh } from '../load.js'
import { Dialog } from '../parts/dialog.js'
import { ChangeList } from './changes.js'

const undoing = ({ changes }: Entry, link: Link): Changes =>
  Object.fromEntries(
    Object.entries(changes)
      .filter(([name]) => name !== 'managedBy')
      .map(([name, change]) => [
        name,
        { from: Reflect.get(link, name) as unknown, to: 'from' in change ? change.from : null },
      ]),
  )

/** It reverts only the link that it shows. If that has changed, it shows the new one and asks again. */
export function RevertDialog({ entry, stored: opened }: { entry: Entry; stored: Stored }) {
  const [stored, setStored] = useState(opened)

  async function revert(): Promise<string | false> {
    try {
      const body = { id: entry.id }
      await call('POST /v1/links/{code}/revert', { ...at(stored.data), body, ifMatch: stored.etag })
      return t('Reverted.')
    } catch (failure) {
      if (asApiError(failure).body.code !== 'changed') throw failure
      setStored(await readLink(stored.data))
      refresh()
      return false
    }
  }

  return (
    <Dialog title={t('Revert this change?')} action={t('Revert')} onSubmit={revert}>
      {stored !== opened && (
        <ChangedMeanwhile
          key={stored.etag}
          title={t('This link was changed meanwhile, so nothing is reverted yet.')}
        >
          <span>{t('Below is what reverting would do to it as it stands. Check it, and revert again.')}</span>
        </ChangedMeanwhile>
      )}
      <ChangeList changes={undoing(entry, stored.data)} />
    </Dialog>
  )
}
