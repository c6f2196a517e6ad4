import { useState } from 'preact/hooks'
import type { Entry } from '../../schemas/history.js'
import type { Link } from '../../schemas/links.js'
import { at, call } from '../api.js'
import { moment } from '../format.js'
import { useLoad } from '../load.js'
import { Ask } from '../parts/dialog.js'
import { Await, Card, Table } from '../parts/display.js'
import { mayChange, useSession } from '../session.js'
import { actorName, ChangeList } from './changes.js'

export function LinkHistory({ link }: { link: Link }) {
  const session = useSession()
  const [cursors, setCursors] = useState<string[]>([])
  const query = { domain: link.domain, limit: 20, cursor: cursors.at(-1) }
  const loaded = useLoad([link.code, query], () =>
    call('GET /v1/links/{code}/history', { code: link.code, query }),
  )

  function revert({ id, action, changes }: Entry) {
    if (
      !mayChange(session, link) ||
      ('blocked' in changes && !session.isAdmin) ||
      action !== 'updated' ||
      'password' in changes
    )
      return null
    const back = Object.entries(changes).map(
      ([name, change]) =>
        [
          name,
          { from: Reflect.get(link, name) as unknown, to: 'from' in change ? change.from : null },
        ] as const,
    )
    return (
      <div class="row">
        <Ask
          label="Revert"
          title="Revert this change?"
          action="Revert"
          onSubmit={() =>
            call('POST /v1/links/{code}/revert', { ...at(link), body: { id } }).then(() => 'Reverted.')
          }
        >
          <ChangeList changes={Object.fromEntries(back)} />
        </Ask>
      </div>
    )
  }
  const row = (entry: Entry) => [
    moment(entry.at),
    actorName(entry),
    <div>
      {entry.action !== 'updated' && <strong class="capital">{entry.action}</strong>}
      <ChangeList changes={entry.changes} isNew={entry.action === 'created'} />
    </div>,
    revert(entry),
  ]

  return (
    <Card title="History">
      <Await loaded={loaded}>
        {({ items, nextCursor }) => (
          <>
            <Table
              label="Changes, newest first"
              headings={['When', 'Who', 'What', 'Actions']}
              rows={items.map(row)}
              empty="No change is on record."
            />
            <div class="row" hidden={!nextCursor && cursors.length === 0}>
              {cursors.length > 0 && (
                <button class="small" onClick={() => setCursors(cursors.slice(0, -1))}>
                  Newer
                </button>
              )}
              {nextCursor && (
                <button class="small" onClick={() => setCursors([...cursors, nextCursor])}>
                  Older
                </button>
              )}
            </div>
          </>
        )}
      </Await>
    </Card>
  )
}
