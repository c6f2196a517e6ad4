import type { Entry } from '../../schemas/history.js'
import type { Link } from '../../schemas/links.js'
import { call } from '../api.js'
import { moment } from '../format.js'
import { t } from '../language.js'
import { useLoad } from '../load.js'
import { openDialog } from '../parts/dialog.js'
import { Await, Card } from '../parts/display.js'
import { useCursors } from '../parts/paging.js'
import { ACTIONS, Table } from '../parts/table.js'
import { mayChange, useSession } from '../session.js'
import { ACTION_NAMES, actorName, ChangeList } from './changes.js'
import { RevertDialog } from './revert.js'

export function LinkHistory({ link, etag }: { link: Link; etag?: string }) {
  const session = useSession()
  const { cursor, turner } = useCursors()
  const query = { domain: link.domain, limit: 20, cursor }
  const loaded = useLoad([link.code, query], () =>
    call('GET /v1/links/{code}/history', { code: link.code, query }),
  )

  function revert(entry: Entry) {
    const { action, changes } = entry
    if (
      !mayChange(session, link) ||
      (('blocked' in changes || 'blockedReason' in changes) && !session.isAdmin) ||
      action !== 'updated' ||
      'password' in changes
    )
      return null
    return (
      <div class="row">
        <button
          class="small"
          onClick={() => openDialog(<RevertDialog entry={entry} stored={{ data: link, etag }} />)}
        >
          {t('Revert')}
        </button>
      </div>
    )
  }
  const row = (entry: Entry) => [
    moment(entry.at),
    actorName(entry),
    <div>
      {entry.action !== 'updated' && <strong>{ACTION_NAMES[entry.action]}</strong>}
      <ChangeList changes={entry.changes} isNew={entry.action === 'created'} />
    </div>,
    revert(entry),
  ]

  return (
    <Card title={t('History')}>
      <Await loaded={loaded}>
        {({ items, nextCursor }) => (
          <>
            <Table
              label={t('Changes, newest first')}
              headings={[t('When'), t('Who'), t('What'), ACTIONS]}
              rows={items.map(row)}
              empty={t('No change is on record.')}
            />
            {turner(nextCursor)}
          </>
        )}
      </Await>
    </Card>
  )
}
